"""The net under every reader: a gauge whose rain is far from its site's climate, or from its neighbours'."""

from collections.abc import Mapping

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY
from raindiv.campaign.schema import Campaign
from raindiv.ingest.gauge_series import slots
from raindiv.quantities.arrays import Floats
from raindiv.quantities.geometry import baseline
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.series import RainSeries
from raindiv.results.climate import Maps
from raindiv.results.findings import Findings

# Each pair is how much record it takes, and the factor beyond which that much is not weather.
_TOTAL_DAYS_AND_FACTOR = (300, 3.0)  # a wet or dry year, and a mountain in the map's cell, stay within it
_RATE_DAYS_AND_FACTORS = ((10, 4.5), (5, 15.0), (1, 40.0))  # wet days; one real storm fell at 24 times the usual rate
_NEIGHBOUR_MM_AND_FACTOR = (100, 3.5)
_NEIGHBOUR_KM = 50
_MIN_WET_SLOTS = 12  # two hours of rain, for a gauge to be held against the climate at all
_AS_LIKELY = 1.6  # slips that fit the ratio within this factor of the best one are named too


def check_scales(campaign: Campaign, gauges: Mapping[str, RainSeries], maps: Maps, findings: Findings) -> None:
    """Warn of each gauge that seems to be read in a wrong unit, and name the likely slip."""
    for site, series in gauges.items():
        rates = series.ten_minute_rates(*slots(series))
        mapped = np.array(maps.at(campaign.sites[site].place).rates_mm_h)
        found = _against_neighbours(campaign, site, rates, gauges) or _against_climate(rates, mapped)
        if found:
            ratio, against = found
            text = f"{against}; {_likely_slip(ratio, series)}"
            findings.tell("warning", "gauge_scale", f"gauge {site}", text)


def _against_climate(rates_mm_h: Floats, mapped_mm_h: Floats) -> tuple[float, str] | None:
    """The ratio to the map and a sentence on it, if the gauge's total or its usual rate is beyond all weather."""
    known = rates_mm_h[~np.isnan(rates_mm_h)]
    share = -np.gradient(np.append(10, STANDARD_PERCENTS))[1:] / 100  # of the time, around each standard level
    if not mapped_mm_h.any() or np.count_nonzero(known) < _MIN_WET_SLOTS:
        return None
    days, factor = _TOTAL_DAYS_AND_FACTOR
    ratio = float(known.mean() / (mapped_mm_h @ share))
    if len(known) >= BINS_A_DAY * days and _is_beyond(ratio, factor):
        return ratio, f"its total is {ratio:.2g} times that of ITU-R P.837-7 there"
    wet_days = len(np.unique(np.flatnonzero(rates_mm_h > 0) // BINS_A_DAY))
    ratio = _usual_rate(known, np.ones(len(known))) / _usual_rate(mapped_mm_h, share)
    if any(wet_days >= days and _is_beyond(ratio, factor) for days, factor in _RATE_DAYS_AND_FACTORS):
        return ratio, f"its rain falls at {ratio:.2g} times the rate that ITU-R P.837-7 gives there"
    return None


def _usual_rate(rates_mm_h: Floats, time: Floats) -> float:
    """The rate below which half of the rain falls. Unlike a total, it hardly depends on the record's season."""
    wet = rates_mm_h > 0
    return float(np.quantile(rates_mm_h[wet], 0.5, weights=(rates_mm_h * time)[wet], method="inverted_cdf"))


def _against_neighbours(
    campaign: Campaign, site: str, own: Floats, gauges: Mapping[str, RainSeries]
) -> tuple[float, str] | None:
    """Against the near gauge that it agrees with best, so that one wrong gauge does not put the rest in doubt."""
    span = slots(gauges[site])
    least_mm, factor = _NEIGHBOUR_MM_AND_FACTOR
    ratios = {}
    for name, other in gauges.items():
        if name == site or baseline(campaign.sites[site].place, campaign.sites[name].place).distance_km > _NEIGHBOUR_KM:
            continue
        theirs = other.ten_minute_rates(*span)
        in_common = ~np.isnan(own) & ~np.isnan(theirs)
        own_mm, other_mm = own[in_common].sum() / 6, theirs[in_common].sum() / 6  # six slots make an hour
        if own_mm and other_mm and max(own_mm, other_mm) >= least_mm:
            ratios[name] = float(own_mm / other_mm)
            if not _is_beyond(ratios[name], factor):
                return None
    best = min(ratios, key=lambda name: abs(np.log(ratios[name])), default=None)
    return None if best is None else (ratios[best], f"it caught {ratios[best]:.2g} times the rain of gauge {best}")


def _is_beyond(ratio: float, factor: float) -> bool:
    return not 1 / factor < ratio < factor


def _likely_slip(ratio: float, series: RainSeries) -> str:
    """The slips that would give about this ratio, the nearest first."""
    rows_an_hour = 3600 / series.step_s
    slips = [
        (1 / 25.4, 'inches read as mm (unit = "inch")'),
        (25.4, 'mm read as inches (unit = "mm")'),
        (5, "tips read as mm (`bucket_mm`)"),
        (10, 'tenths of a mm read as mm (unit = "0.1 mm")'),
        (0.1, 'cm read as mm (unit = "cm")'),
    ]
    if series.form == "rate":
        slips += [
            (1 / rows_an_hour, 'depths read as a rate (quantity = "depth")'),
            (24, "mm/day read as mm/h (`unit`)"),
        ]
    else:
        slips += [(rows_an_hour, 'a rate read as depths (quantity = "rate")')]
        slips += [(200, 'a running total read as depths (quantity = "counter")')]
    misfit = sorted((abs(np.log(ratio / factor)), slip) for factor, slip in slips)
    least_off, _ = misfit[0]
    likely = [slip for off, slip in misfit if off <= least_off + np.log(_AS_LIKELY)]
    return f"the likely slip is {', or '.join(likely[:3])}. Check it with `raindiv inspect`"
