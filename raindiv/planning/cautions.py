"""Reasons to distrust a planned margin, beyond those that its model gives itself."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.models import bad_years
from raindiv.models.itu import p678
from raindiv.models.itu.p618 import COMMONEST_PERCENT, RAREST_PERCENT
from raindiv.models.paths import Caution, Outage, distances_km
from raindiv.planning.scenario import Group, Scenario

OUTSIDE_P678 = "the mean outage is outside P.678's 0.01 to 2 %, and its formula is carried on"
IN_DEEP_FADES = "in fades this deep, radar rain has up to twice the joint time"
RAINFIELDS = ("rainfield", "calibrated")
TESTED_KM = 80.0  # the farthest that the radar's sites were apart
_NO_FAULT_OF_A_GAUGE = {"partial_year", "risk_assumed"}  # ten years and a half get the first too
_GAPS_MATTER = 0.1  # of the allowed outage
# Another model disagrees if its margin is higher by both of these.
_DISAGREE_RATIO = 1.5
_DISAGREE_DB = 1.0
_SEARCH_SLACK = 1.001  # a margin that was sought right at the end of the evidence is found only so closely

# The radar has up to twice rainfield's joint time from these margins on: see "Deep fades" in docs/real-data.md.
_DEEP_KA_DB = 10.0
_DEEP_Q_DB = 20.0
_KA_ENDS_GHZ = 31.0
_DEEP_SHORTFALL = 2.0
_SAME_STORM_KM = 300.0  # beyond this, rainfield has passed from the law that was fitted to the radar into P.1853's


def cautions_on_level(outage: Outage, percent: float, margin_db: float) -> list[Caution]:
    """For a level that is commoner or rarer than P.618 reaches, for the group or for a link of it alone."""
    if percent > COMMONEST_PERCENT:
        text = f"over {COMMONEST_PERCENT:g} % of the year is outside P.618's range, and every model is extrapolated"
        return [Caution("extrapolated", text)]
    if percent < RAREST_PERCENT or margin_db > outage.evidence_db * _SEARCH_SLACK:
        return [Caution("extrapolated", f"under {RAREST_PERCENT:g} % of the year every model is extrapolated")]
    return []


def is_outside_p678(scenario: Scenario, links: Sequence[str], percent: float) -> bool:
    """Whether a bad year with this outage has a mean beyond P.678's range. False for the average year."""
    risk_percent = scenario.models.risk_percent
    if risk_percent is None:
        return False
    mean_percent = bad_years.mean_percent(percent, [scenario.paths[link] for link in links], risk_percent)
    return not p678.RAREST_PERCENT <= mean_percent <= p678.COMMONEST_PERCENT


def remarks_on_risk(scenario: Scenario, links: Sequence[str], percent: float) -> list[str]:
    """What the margin of a bad year rests on."""
    risk_percent = scenario.models.risk_percent
    if risk_percent is None:
        return []
    paths = [scenario.paths[link] for link in links]
    basis = "assumed" if any(path.climate.climatic_ratio is None for path in paths) else "given"
    ratio = max(map(bad_years.climatic_ratio, paths))
    remarks = [f"enough in {100 - risk_percent:g} % of years, at the {basis} climatic ratio of {ratio:g}"]
    if is_outside_p678(scenario, links, percent):
        remarks.append(OUTSIDE_P678)
    return remarks


def cautions_on_rain(scenario: Scenario, links: Sequence[str]) -> list[Caution]:
    """A margin is no better than the gauge that its rain is from."""
    cautions = []
    for link in links:
        site = scenario.campaign.links[link].site
        if shortfall := scenario.paths[link].climate.part_of_year:
            cautions.append(Caution("partial_year", f"the rain of {link} is not from whole years but from {shortfall}"))
        codes = {
            notice.code
            for notice in scenario.findings.notices
            if notice.kind != "note" and notice.subject in (f"gauge {site}", f"site {site}")
        }
        if faults := sorted(codes - _NO_FAULT_OF_A_GAUGE):
            cautions.append(Caution(faults[0], f"the gauge of {link} is in doubt: see {', '.join(faults)}"))
    return cautions


def cautions_on_models(model: str, margins_db: Mapping[str, float]) -> list[Caution]:
    """For a ranking `model` that is known to be low, or that another model lies far above."""
    margin_db = margins_db[model]
    cautions = []
    if model == "raincell":
        cautions.append(Caution("unsafe_model", "raincell sees too few fades in real rain, so its margin is too low"))
    source = max(margins_db, key=lambda source: np.nan_to_num(margins_db[source]))
    if margins_db[source] > max(_DISAGREE_RATIO * margin_db, margin_db + _DISAGREE_DB):
        needs = f"{source} needs {margins_db[source]:.1f} dB where {model} needs {margin_db:.1f}"
        cautions.append(Caution("models_disagree", f"{needs}, so do not size on the lower figure alone"))
    return cautions


def cautions_on_gaps(outage: Outage, percent: float) -> list[Caution]:
    """Where time with no satellite takes much of the outage that is allowed."""
    if outage.blind_percent < _GAPS_MATTER * percent:
        return []
    text = (
        f"time with no satellite takes {outage.blind_percent:.3g} of the {percent:.3g} % that may be out, "
        "so a small change in the orbits moves the margin"
    )
    return [Caution("no_satellite", text)]


def cautions_on_depth(scenario: Scenario, group: Group, percent: float, margin_db: float, total: bool) -> list[Caution]:
    """For a group whose spares share storms, at a margin where the radar shows more joint fades than the models.

    The margin that covers it is `rainfield`'s for half of rain's outage. With `total`, it has gas and cloud too.
    """
    paths = [scenario.paths[link] for link in group.links]
    if group.model == "raincell" or group.needed == len(paths):  # raincell is low at every depth
        return []
    if np.isnan(margin_db) or margin_db < deep_from_db(min(path.frequency_ghz for path in paths)):
        return []
    nearest_pair_km = distances_km(paths)[np.triu_indices(len(paths), 1)].min()
    if nearest_pair_km > _SAME_STORM_KM:
        return []
    group = group if group.model in RAINFIELDS else group._replace(model="rainfield")
    outage = scenario.models.outage(group.model, paths, group.needed)
    covering_percent = outage.blind_percent + (percent - outage.blind_percent) / _DEEP_SHORTFALL
    rain_db = float(outage.attenuation_db(covering_percent)[0])
    total_db = scenario.total_db(group, outage, covering_percent, rain_db) if total else np.nan
    cover = f"{rain_db:.1f} dB for rain alone" + ("" if np.isnan(total_db) else f", or {total_db:.1f} dB in total,")
    return [Caution("deep_fade", f"{IN_DEEP_FADES}; {cover} would cover it")]


def deep_from_db(frequency_ghz: float) -> float:
    """The margin from which a group in this band gets the caution on depth."""
    return _DEEP_KA_DB if frequency_ghz < _KA_ENDS_GHZ else _DEEP_Q_DB
