"""The Prefect flows.

Each goes through the steps in `pipeline/run.py`: find files, read gauges, read beacons, fit rain, extract attenuation,
count distributions, calibrate, predict, compare, tidy store and report. A step is a task, with dask inside it: a task
for each day would cost more than the day.
"""

import errno
import logging
import os
import re
from collections.abc import Callable
from datetime import date
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.exceptions import FailedRun
from prefect.states import Completed, Failed

from raindiv.campaign.loading import load_campaign
from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import RaindivError
from raindiv.orchestration.notify import COMMAND_VARIABLE, notify
from raindiv.pipeline.handover import Output, Run
from raindiv.pipeline.opening import open_run
from raindiv.pipeline.session import Outcome, execute
from raindiv.pipeline.verify import proof_of, verify
from raindiv.quantities.periods import Period
from raindiv.store.files import DamagedFileError

RETRY_DELAYS_S = [2.0, 10.0, 60.0]
_LASTING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS)
_MOST_IN_ARTIFACT, _MOST_IN_MESSAGE = 50, 20  # faults or warnings that are listed


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect follows a run that ends as Failed, and has said why, with a traceback of its own engine."""
    failed = record.exc_info and isinstance(record.exc_info[1], FailedRun)
    return not (failed and str(record.msg).startswith("Engine execution exited"))


logging.getLogger("prefect.flow_runs").addFilter(_is_news)


def _is_passing(_task: object, _run: object, state: State[Any]) -> bool:
    """An I/O fault, such as a network disk that stalls, is worth another try. A wrong file or a full disk is not."""
    if isinstance(state.data, DamagedFileError):  # going over all the steps again mends it
        return False
    return isinstance(state.data, OSError) and state.data.errno not in _LASTING_FAULTS


def _as_task(name: str, description: str | None, call: Callable[[], Any]) -> Any:
    """Prefect is given no arguments, since it would walk through every array in them."""
    options = {"retries": len(RETRY_DELAYS_S), "retry_delay_seconds": RETRY_DELAYS_S, "retry_condition_fn": _is_passing}
    named = {"name": name, "task_run_name": name, "description": description}
    return task(cache_policy=NO_CACHE, persist_result=False, **named, **options)(lambda: call())()  # type: ignore[call-overload]


def step_as_task(step: Callable[..., Output], /, *args: Any, **kwargs: Any) -> Any:
    """The flows' runner: each step of `pipeline.run.run_steps` is a task under its own name, and logs what it did."""

    def logged() -> Output:
        output = step(*args, **kwargs)
        get_run_logger().info("%s", output.summary)
        return output

    return _as_task(step.__name__.replace("_", " "), step.__doc__, logged)


def run_as_flow(run: Run) -> Outcome:
    """`raindiv run`: a run that is already open, inside a flow."""
    outcomes = []

    @flow(name="raindiv-run", persist_result=False)
    def once() -> State[Any]:
        outcomes.append(execute(run, step_as_task))  # a flow that returns a state can return nothing else
        return _summarised(run.campaign, outcomes[0], outcomes[0].faults(run.campaign, scheduled=False))

    state = once(return_state=True)
    if not outcomes:
        state.result()  # raises what stopped it
    return outcomes[0]


def _tell_the_operator(_flow: object, run: Any, state: State[Any]) -> None:
    """A hook, so that a run whose process was killed is told of too."""
    if state.name != "Completed":
        summary = f"raindiv, {run.parameters.get('config')}: {state.name}\n{state.message}"
        notify(os.environ.get(COMMAND_VARIABLE), "attention" if state.is_completed() else "failed", summary, print)


_TOLD: dict[str, Any] = {hook: [_tell_the_operator] for hook in ("on_completion", "on_failure", "on_crashed")}


@flow(name="raindiv-nightly", persist_result=False, **_TOLD)
def nightly(config: str, scheduler: str | None = None) -> State[Any]:
    """Take in what is new and bring the results up to date."""
    return _deployed(config, None, None, scheduler, scheduled=True)


@flow(name="raindiv-rerun", persist_result=False)
def rerun(config: str, start: date | None = None, end: date | None = None, scheduler: str | None = None) -> State[Any]:
    """Results for one period, beside the whole campaign's."""
    return _deployed(config, start, end, scheduler)


@flow(name="raindiv-validation", persist_result=False, **_TOLD)
def validation(config: str, scheduler: str | None = None) -> State[Any]:
    """Bring the validation report up to date, then prove it by making it again from the raw files."""
    return _deployed(config, None, None, scheduler, prove=True)


def _deployed(
    config: str,
    start: date | None,
    end: date | None,
    scheduler: str | None,
    scheduled: bool = False,
    prove: bool = False,
) -> State[Any]:
    say = get_run_logger().info
    try:
        campaign = load_campaign(config)
        with open_run(campaign, Period.between(start, end), scheduler, say=say, scheduled=scheduled) as run:
            outcome = execute(run, step_as_task)
        differences = _as_task("verify", verify.__doc__, lambda: verify(campaign, Period())) if prove else []
        proof = proof_of(campaign, Period()) if prove and not differences else ""
        if proof:
            say(proof)
        return _summarised(campaign, outcome, [*differences, *outcome.faults(campaign, scheduled)], proof)
    except (RaindivError, OSError) as error:
        create_markdown_artifact(f"# Stopped\n\n{_text(error)}", "raindiv-summary")
        return Failed(message=str(error))


def _summarised(campaign: Campaign, outcome: Outcome, faults: list[str], proof: str = "") -> State[Any]:
    """Leave the artifact, and name the state so that a run that needs a person stands out."""
    lines = [
        f"# {_text(campaign.name)}{' (simulated data)' if campaign.simulated else ''}",
        f"{outcome.summary} {proof}".strip(),
        f"Report: {_text(outcome.results / 'report.html')}",
    ]
    warnings = [str(notice) for notice in outcome.notices if notice.kind == "warning"]
    for title, items in (("Needs attention", faults), ("Warnings", warnings)):
        if items:
            lines += [f"## {title}", "\n".join(f"- {_text(item)}" for item in items[:_MOST_IN_ARTIFACT])]
    create_markdown_artifact("\n\n".join(lines), "raindiv-summary")
    if faults:
        return Completed(
            name="NeedsAttention", message=f"The results are written, but: {'; '.join(faults[:_MOST_IN_MESSAGE])}"
        )
    return Completed(message=f"{outcome.summary} {proof}".strip())


def _text(value: object) -> str:
    """Users' text as Markdown that shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>#|!])", r"\\\1", " ".join(str(value).split()))
