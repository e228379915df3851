"""Open a run: take the folder's lock, and start the workers.

This module imports none of the steps. They take most of a second to load, and the workers load theirs meanwhile.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from raindiv.campaign.schema import Campaign
from raindiv.quantities.periods import Period
from raindiv.store.workspace import Layout, open_workspace
from raindiv.workers.pool import Pool

if TYPE_CHECKING:
    from raindiv.pipeline.handover import Run

# A night's few files and days are done sooner than a worker could import what they need. So its workers only draw.
FOR_DRAWING = (
    "raindiv.report.figures.canvas",
    "matplotlib.figure",
    "matplotlib.style",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "dask.local",
)
# A first run keeps every core busy until its days are done, and has its workers load those only then.
_FOR_READING = ("raindiv.ingest.file_work", "dask.local")


@contextmanager
def open_run(
    campaign: Campaign,
    period: Period,
    scheduler: str | None = None,
    progress: bool = False,
    say: Callable[[str], None] = lambda _: None,
    root: Path | None = None,
    scheduled: bool = False,
) -> Iterator["Run"]:
    """Hold the campaign's folder (or `root`) and the workers for one run."""
    layout = Layout.of(campaign, root)
    with (
        open_workspace(layout, say) as workspace,
        closing(Pool(campaign.operations.workers, scheduler, progress)) as pool,
    ):
        pool.check_sees(layout.root, *([campaign.resolve(campaign.raw)] if campaign.beacons else []))
        pool.start(FOR_DRAWING if layout.results().exists() else _FOR_READING)
        from raindiv.pipeline.handover import Run

        yield Run(campaign, period, workspace, pool, say, scheduled)
