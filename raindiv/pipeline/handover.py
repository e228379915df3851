"""What the steps of a run take, and what each hands on to the next."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, Protocol, TypeVar

from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.days.stale import Days
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.ingest.raw_files import Ingested
from raindiv.ingest.scan import Instrument, RawFile
from raindiv.ingest.side_files import SideFiles
from raindiv.models.catalogue import Models
from raindiv.models.moving.paths import AnyPath
from raindiv.models.paths import Climate, SlantPath
from raindiv.quantities.arrays import Floats
from raindiv.quantities.periods import Period
from raindiv.results.findings import Findings
from raindiv.results.uncertainty import Quantiles
from raindiv.store.workspace import Workspace
from raindiv.workers.pool import Pool


@dataclass(frozen=True)
class Run:
    """What every step is given."""

    campaign: Campaign
    period: Period
    workspace: Workspace
    pool: Pool
    say: Callable[[str], None]  # of what was done to the folder, which the results do not show
    scheduled: bool = False  # so the campaign is taken to be running
    after_damage: bool = False  # an earlier pass met a damaged stored file


@dataclass(frozen=True)
class Output:
    """What every step gives."""

    summary: str  # one line for the log
    findings: Findings  # its rows for the result tables, and its notices
    work: Counter[str] = field(default_factory=Counter, kw_only=True)  # "files" read and "days" processed


Arguments = ParamSpec("Arguments")
Given = TypeVar("Given", bound=Output)


class Runner(Protocol):
    """Calls a step: directly, or as a Prefect task."""

    def __call__(
        self, step: Callable[Arguments, Given], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Given: ...


@dataclass(frozen=True)
class Files(Output):
    """From `find_files`: each instrument's raw files, and what the marks and other side files hold."""

    raw: dict[Instrument, list[RawFile]]
    side: SideFiles

    def of_kind(self, kind: str) -> dict[Instrument, list[RawFile]]:
        """Those of each "gauge", or of each "beacon"."""
        return {instrument: files for instrument, files in self.raw.items() if instrument.kind == kind}


@dataclass(frozen=True)
class Gauges(Output):
    """From `read_gauges`: each gauge's series, checked only against itself."""

    ingested: Ingested
    whole: dict[str, CheckedGauge]  # by site, as are the next
    in_period: dict[str, CheckedGauge]


@dataclass(frozen=True)
class Beacons(Output):
    """From `read_beacons`: where each link's levels are stored."""

    ingested: Ingested


@dataclass(frozen=True)
class Rain(Output):
    """From `fit_rain`: all that the models need to know of the links."""

    climates: dict[str, Climate]  # by site
    paths: dict[str, SlantPath]  # of the fixed links, which alone can be measured
    all_paths: dict[str, AnyPath]


@dataclass(frozen=True)
class Attenuation(Output):
    """From `extract_attenuation`: the days that are now stored and counted."""

    stored: Days
    campaign: Campaign  # with the receivers' ranges that the files state


@dataclass(frozen=True)
class Measured(Output):
    """From `count_distributions`: the records, once every check has seen them."""

    records: dict[str, MeasuredRecord]  # by link or group, as are the quantiles
    quantiles: dict[str, Quantiles]
    gauges: dict[str, CheckedGauge]  # now checked against each other and against the beacons
    latest_s: dict[str, int]  # the end of each working instrument's data
    age_s: float | None  # of the newest data, while the campaign is running


@dataclass(frozen=True)
class Fit(Output):
    """From `calibrate`: the models, with the calibrated one if the data supports it."""

    models: Models


@dataclass(frozen=True)
class Predicted(Output):
    """From `predict`: what the measured quantiles are held against."""

    quantiles_db: dict[tuple[str, str], Floats]  # at the standard levels, by name and source


@dataclass(frozen=True)
class Report(Output):
    """Its findings are those of the whole run."""

    folder: Path
    latest_s: dict[str, int]
    signatures: dict[str, str]  # of the raw files, for `status`
