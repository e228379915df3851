"""One run, as `raindiv run` and `raindiv.run` start it: directly, or as a Prefect flow."""

from collections.abc import Callable

from raindiv.campaign.schema import Campaign
from raindiv.orchestration.launch import run_with_prefect
from raindiv.pipeline.session import Outcome, execute, open_run
from raindiv.quantities.periods import Period


def run_once(
    campaign: Campaign,
    period: Period,
    direct: bool = True,
    scheduler: str | None = None,
    progress: bool = False,
    say: Callable[[str], None] = lambda _: None,
    scheduled: bool = False,
) -> Outcome:
    """Bring the results for `period` up to date. `scheduler` is a dask cluster's address."""
    with open_run(campaign, period, scheduler, progress, say, scheduled=scheduled) as run:
        if direct:
            return execute(run)
        say("Starting the Prefect flow (--direct runs the same steps without Prefect).")
        return run_with_prefect(run)
