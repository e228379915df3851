"""The sections on how well the models predict: their scores, and the calibration."""

from raindiv.models.calibrated import Calibration
from raindiv.report import summary
from raindiv.report.cells import Table, cell, table
from raindiv.report.sections import Content, Section
from raindiv.results.comparison import FIRM_EVENTS


def scores(c: Content) -> Section:
    """The fixed models against the whole measured record."""
    settings = c.campaign.statistics
    return Section(
        "scores",
        "Scores",
        f"The ITU-R P.311 variable, from {settings.score_max_percent:g} to {settings.score_min_percent:g} %. "
        "An rms of 0.1 is an error of about 10 %, and a negative mean is too hopeful. "
        f"The fair score takes only the levels that {FIRM_EVENTS} events reach, "
        "and the time that beacons and gauges share.",
        "Nothing was measured at the scored levels, so no model can be scored.",
        tables=[
            table("Whole record", summary.distinct(c.campaign, c.tables["scores"].query("source != 'calibrated'")))
        ],
    )


def calibration(c: Content) -> Section:
    """The fitted values, and every model's score on the weeks that the fit did not see."""
    return Section(
        "calibration",
        "The calibrated model",
        "It is scored only on data that its fit did not see: alternate weeks for beacons, and the other half of "
        "the gauges or of the weeks for joint rain.",
        "The data supports no calibration. That takes 90 days of beacons with enough fades, or three gauges "
        "with enough joint rain.",
        tables=[
            _calibration(c.calibration),
            table(
                "Each half of the weeks, predicted from the other", summary.distinct(c.campaign, c.tables["held_out"])
            ),
        ],
    )


def _calibration(calibration: Calibration | None) -> Table | None:
    if calibration is None:
        return None
    fitted = {"Size of showers, D, km": calibration.shower_scale_km, "Rain height, km": calibration.rain_height_km}
    rows = [[name, cell(fit.value), f"{fit.low:.2f} to {fit.high:.2f}"] for name, fit in fitted.items() if fit]
    if law := calibration.law:
        formula = f"exp(−(d / D)^{law.shape:.2f}), D = {law.scale_km:.0f} exp(−{law.shrink:.2f} (u − 3)) km"
        rows.append([f"Correlation, {law.nearest_km:.0f} to {law.farthest_km:.0f} km", formula, ""])
    return Table(
        "Fitted to this campaign, and saved in calibration.json",
        headings=["what", "value", "95 % interval"],
        rows=rows,
        folded=False,
        numeric=[False, False, False],
    )
