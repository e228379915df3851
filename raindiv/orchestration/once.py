"""One run, as `raindiv run` and `raindiv.run` start it: directly, or as a Prefect flow."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from raindiv.campaign.schema import Campaign
from raindiv.pipeline.opening import open_run
from raindiv.quantities.periods import Period

if TYPE_CHECKING:
    from raindiv.pipeline.session import Outcome


def run_once(
    campaign: Campaign,
    period: Period,
    direct: bool = True,
    scheduler: str | None = None,
    progress: bool = False,
    say: Callable[[str], None] = lambda _: None,
    scheduled: bool = False,
) -> "Outcome":
    """Bring the results for `period` up to date. `scheduler` is a dask cluster's address."""
    with open_run(campaign, period, scheduler, progress, say, scheduled=scheduled) as run:
        # The steps are imported only now, while the workers start.
        if direct:
            from raindiv.pipeline.session import execute

            return execute(run)
        from raindiv.orchestration.launch import run_with_prefect

        say("Starting the Prefect flow (--direct runs the same steps without Prefect).")
        return run_with_prefect(run)
