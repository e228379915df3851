"""Joint rain at pairs of gauges against their distance, beside what each model's correlation law would give."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.campaign.schema import Campaign
from raindiv.ingest.gauge_series import CheckedGauge, slots
from raindiv.messages.errors import NotApplicableError
from raindiv.models import raincell, rainfield
from raindiv.models.itu import p618, p1853
from raindiv.models.paths import Climate
from raindiv.quantities.arrays import DAY_S, Floats
from raindiv.quantities.geometry import baseline
from raindiv.rain import pairs
from raindiv.rain.lognormal import upper_quantile
from raindiv.rain.pairs import CorrelationLaw, PairCounts
from raindiv.results.findings import Findings
from raindiv.statistics.months import half_of

_EDGES_KM = np.array([0, 10, 20, 30, 40, 50, 70, 100, 150, 250, 500, 1000, 20_100])
_GAUGES_TO_HALVE = 8  # with fewer, half of them would leave too few pairs, and the weeks are halved instead
_LEAST_SEEN = 5  # joint samples, for a measured percentage to be given


def add_joint_rain(
    campaign: Campaign,
    gauges: Mapping[str, CheckedGauge],
    climates: Mapping[str, Climate],
    cell: raincell.Cell,
    findings: Findings,
) -> CorrelationLaw | None:
    """Add the table `joint_rain`. Returns the law that was fitted to all pairs, where they support one."""
    sites = sorted(site for site, gauge in gauges.items() if gauge.series.step_s <= BIN_S)
    if len(gauges) > 1:
        for site in sorted(gauges.keys() - set(sites)):
            text = f"its step of {gauges[site].series.step_s} s is over 10 minutes, so it is left out of joint rain"
            findings.tell("note", "no_joint_rain", f"gauge {site}", f"{text} and of the calibration")
    if len(sites) < 2:
        return None
    spans = [slots(gauges[site].series) for site in sites]
    # A pair has data only from the second gauge's start, and until the last but one has stopped.
    start_s = sorted(start for start, _ in spans)[1]
    stop_s = sorted(start + BIN_S * length for start, length in spans)[-2]
    count = max((stop_s - start_s) // BIN_S, 0)
    rates = np.array([gauges[site].series.ten_minute_rates(start_s, count) for site in sites], dtype=np.float32)
    places = [campaign.sites[site].place for site in sites]
    distance_km = np.array([[baseline(a, b).distance_km for b in places] for a in places])
    counts = pairs.count_pairs(rates, distance_km)
    if not len(counts.joint):
        findings.tell("note", "no_joint_rain", "joint rain", "no two gauges have rain in a common period")
        return None
    rains = [climates[site].rain for site in sites]
    sigma = np.array([rain.sigma if rain else np.nan for rain in rains])[counts.gauges]
    wet_percent = np.array([climates[site].rain_probability_percent for site in sites])[counts.gauges]
    _add(findings, counts, {"measured": counts.joint} | _fixed_laws(counts, cell, sigma, wet_percent))

    # The fitted law is scored on pairs that it never saw: of the other half of the gauges, or else of the other weeks.
    if len(sites) >= _GAUGES_TO_HALVE:
        halves = [counts.where((counts.gauges % 2 == half).all(axis=1)) for half in (0, 1)]
    else:
        side = half_of((start_s + BIN_S * np.arange(count)) // DAY_S)
        halves = [pairs.count_pairs(rates[:, side == half], distance_km) for half in (0, 1)]
    try:
        expected = [pairs.fit_law(other).expected(half) for half, other in zip(halves, halves[::-1], strict=True)]
        law = pairs.fit_law(counts)
    except NotApplicableError as reason:
        findings.tell(
            "note",
            "no_calibration",
            "calibrated",
            f"no law of correlation against distance is offered: in each half of the data {reason}",
        )
        return None
    _add(findings, _one_after_the_other(halves), {"calibrated": np.concatenate(expected)})
    return law


def _one_after_the_other(halves: Sequence[PairCounts]) -> PairCounts:
    return PairCounts(**{name: np.concatenate([vars(half)[name] for half in halves]) for name in vars(halves[0])})


def _fixed_laws(counts: PairCounts, cell: raincell.Cell, sigma: Floats, wet_percent: Floats) -> dict[str, Floats]:
    """Each law at points, given each gauge's own measured exceedance, so that only the correlation is on trial."""
    d = counts.distance_km
    near = raincell.log_correlation(cell.correlation(d), sigma[:, 0], sigma[:, 1])
    alone_percent = 100 * counts.alone / counts.samples[:, None]
    while_wet = np.clip(100 * alone_percent / wet_percent, 0, 99.99)  # in % of the time that it rains
    both_wet = pairs.pair_tail(upper_quantile(wet_percent), p618.rain_correlation(d))
    field = rainfield.LAW.correlation(rainfield.LAW.point(d), d, counts.thresholds.mean(axis=1))
    return {
        "rainfield": counts.expected(field),
        "raincell": counts.expected(np.where(d <= raincell.FAR_LAW_KM, near, raincell.far_correlation(d))),
        "p618": counts.samples * both_wet * pairs.pair_tail(upper_quantile(while_wet), raincell.far_correlation(d)),
        "p1853": counts.expected(p1853.correlation(d)),
    }


def _add(findings: Findings, counts: PairCounts, joint_by_source: Mapping[str, Floats]) -> None:
    """Pool the pairs in bins of distance."""
    bins = np.digitize(counts.distance_km, _EDGES_KM)
    for source, joint in joint_by_source.items():
        for rate, at in sorted(set(zip(counts.rate_mm_h.tolist(), bins.tolist(), strict=True))):
            rows = (counts.rate_mm_h == rate) & (bins == at)
            seen = counts.joint[rows].sum()
            percent = ratio = np.nan
            if source != "measured" or seen >= _LEAST_SEEN:
                percent = 100 * joint[rows].sum() / counts.samples[rows].sum()
            if source != "measured" and seen >= pairs.MIN_JOINT_SAMPLES:
                ratio = joint[rows].sum() / seen
            findings.add(
                "joint_rain",
                "percent",
                source=source,
                rate_mm_h=rate,
                from_km=_EDGES_KM[at - 1],
                to_km=_EDGES_KM[at],
                distance_km=counts.distance_km[rows].mean(),
                pairs=len(np.unique(counts.gauges[rows], axis=0)),
                joint_samples=seen,
                percent=percent,
                ratio=ratio,
            )
