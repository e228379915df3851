"""Reasons to distrust a planned margin, beyond those that its model gives itself."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.models.itu.p618 import COMMONEST_PERCENT, RAREST_PERCENT
from raindiv.models.paths import Caution, Outage, SlantPath, distances_km

RAINFIELDS = ("rainfield", "calibrated")
TESTED_KM = 80.0  # the farthest that the radar's sites were apart
_DISAGREE_RATIO, _DISAGREE_DB = 1.5, 1.0  # another model needs more than both of these

# The radar has up to twice rainfield's joint time from these margins on: see "Deep fades" in docs/real-data.md.
_DEEP_KA_DB, _DEEP_Q_DB, _KA_ENDS_GHZ = 10.0, 20.0, 31.0
_DEEP_SHORTFALL = 2.0
_SAME_STORM_KM = 300.0  # beyond this, rainfield has passed from the law that was fitted to the radar into P.1853's


def cautions_on_level(outage: Outage, percent: float, margin_db: float) -> list[Caution]:
    if percent > COMMONEST_PERCENT:
        text = f"over {COMMONEST_PERCENT:g} % of the year is outside P.618's range, and every model is extrapolated"
        return [Caution("extrapolated", text)]
    if percent < RAREST_PERCENT or margin_db > outage.evidence_db * 1.001:
        return [Caution("extrapolated", f"under {RAREST_PERCENT:g} % of the year every model is extrapolated")]
    return []


def cautions_on_rain(paths: Sequence[SlantPath]) -> list[Caution]:
    return [
        Caution("partial_year", f"the rain of {path.name} is not from whole years but from {short}")
        for path in paths
        if (short := path.climate.part_of_year)
    ]


def cautions_on_models(model: str, margins_db: Mapping[str, float]) -> list[Caution]:
    margin_db, cautions = margins_db[model], []
    if model == "raincell":
        cautions.append(Caution("unsafe_model", "raincell sees too few fades in real rain, so its margin is too low"))
    source = max(margins_db, key=lambda source: np.nan_to_num(margins_db[source]))
    if margins_db[source] > max(_DISAGREE_RATIO * margin_db, margin_db + _DISAGREE_DB):
        needs = f"{source} needs {margins_db[source]:.1f} dB where {model} needs {margin_db:.1f}"
        cautions.append(Caution("models_disagree", f"{needs}, so do not size on the lower figure alone"))
    return cautions


def cautions_on_depth(
    model: str, paths: Sequence[SlantPath], needed: int, outage: Outage, percent: float, margin_db: float
) -> list[Caution]:
    """For a group whose spares share storms, at a margin where the radar shows more joint fades than `rainfield`."""
    deep_db = _DEEP_KA_DB if min(path.frequency_ghz for path in paths) < _KA_ENDS_GHZ else _DEEP_Q_DB
    if model not in RAINFIELDS or needed == len(paths) or not margin_db >= deep_db:
        return []
    if distances_km(paths)[np.triu_indices(len(paths), 1)].min() > _SAME_STORM_KM:
        return []
    covering_db = outage.attenuation_db(percent / _DEEP_SHORTFALL)[0]
    text = (
        f"in fades this deep, radar rain has up to twice {model}'s joint time, which {covering_db:.1f} dB would cover"
    )
    return [Caution("deep_fade", text)]
