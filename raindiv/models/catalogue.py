"""The models by the names that they have in the results."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from raindiv.messages.errors import NotApplicableError
from raindiv.models import calibrated, raincell, rainfield
from raindiv.models.bad_years import in_a_bad_year
from raindiv.models.itu import p618, p1853
from raindiv.models.moving import outage as moving
from raindiv.models.moving.paths import AnyPath, MovingPath, as_moving
from raindiv.models.paths import Outage, SlantPath
from raindiv.models.spares import needing


@dataclass(frozen=True)
class Models:
    """All models, with the settings that one campaign gives them."""

    cell: raincell.Cell
    calibration: calibrated.Calibration | None = None
    risk_percent: float | None = None  # outages are those that this share of years exceeds, and not the average ones

    def _models(self) -> dict[str, Callable[[Sequence[SlantPath]], Outage]]:
        """In the order of the results."""
        models: dict[str, Callable[[Sequence[SlantPath]], Outage]] = {
            "rainfield": rainfield.outage,
            "raincell": lambda paths: raincell.outage(paths, self.cell),
            "p618": p618.outage,
            "p1853": p1853.outage,
        }
        if fit := self.calibration:
            models["calibrated"] = lambda paths: calibrated.outage(paths, self.cell, fit)
        return models

    @property
    def sources(self) -> list[str]:
        """The models' names, as the result tables' column `source` has them."""
        return list(self._models())

    def outage(self, source: str, paths: Sequence[AnyPath], needed: int = 1) -> Outage:
        """One model, set up for some links. Raises NotApplicableError if it does not cover them."""
        fixed = [path for path in paths if isinstance(path, SlantPath)]
        if len(fixed) == len(paths):
            outage = needing(partial(self.all_out, source), self.as_seen(source, fixed), needed)
        else:
            links = [self._moving_as_seen(source, path) for path in paths]
            outage = moving.outage(links, needed, self._joining(source))
        if self.risk_percent is None:
            return outage
        enough_alone = []
        if needed == 1 and len(paths) > 1:
            with suppress(NotApplicableError):  # beside a peak, a link may be in a group that could not be rated alone
                enough_alone = [self.outage(source, [path]) for path in paths]
        return in_a_bad_year(outage, paths, self.risk_percent, enough_alone)

    def as_seen(self, source: str, paths: Sequence[SlantPath]) -> Sequence[SlantPath]:
        """The paths under the rain height that a model takes."""
        return self.calibration.under_its_rain(paths) if self.calibration and source == "calibrated" else paths

    def _moving_as_seen(self, source: str, path: AnyPath) -> MovingPath:
        link = as_moving(path)
        return replace(link, station=self.as_seen(source, [link.station])[0])

    def _joining(self, source: str) -> rainfield.Joining:
        """How a model joins the paths of moving links."""
        if source == "rainfield":
            return rainfield.joining
        if source != "calibrated" or self.calibration is None:
            raise NotApplicableError("it knows no moving satellites")
        if self.calibration.has_raincell_links:
            raise NotApplicableError("this calibration was fitted to raincell, which knows only fixed angles")
        return partial(calibrated.joining, self.calibration)

    def all_out(self, source: str, paths: Sequence[SlantPath]) -> Outage:
        """The time that all of some links are out. They are `as_seen` by the model, and none is above the rain."""
        return self._models()[source](paths)

    def outages(
        self, paths: Sequence[AnyPath], needed: int = 1, sources: Sequence[str] = ()
    ) -> tuple[dict[str, Outage], dict[str, str]]:
        """Every model that covers some links, and for each of the others the reason why not."""
        found, reasons = {}, {}
        for source in sources or self.sources:
            try:
                found[source] = self.outage(source, paths, needed)
            except NotApplicableError as reason:
                reasons[source] = str(reason)
        return found, reasons
