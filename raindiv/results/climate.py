"""Each site's rain, from its gauge, from a known lognormal or from the ITU-R maps; and from that the slant paths."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from raindiv.campaign.schema import Campaign, Gauge, KnownRain
from raindiv.messages.errors import NotApplicableError
from raindiv.models.itu import itu_maps
from raindiv.models.itu.itu_maps import AirValues, MapValues, Refractivity
from raindiv.models.paths import Climate, SlantPath
from raindiv.quantities.arrays import Bools, Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain import lognormal, short_record
from raindiv.rain.lognormal import Lognormal, fit_lognormal
from raindiv.rain.series import RainSeries
from raindiv.results.findings import Findings
from raindiv.store.files import fingerprint, read_json, write_json

_AT_001 = STANDARD_PERCENTS.tolist().index(0.01)
_WILD_TAIL = 2.0  # a short record's lognormal that is so many times over R0.01 is fitted again, with the climate's tail
_MEDIAN_PERCENT = 50
_NO_RATES = np.full(len(STANDARD_PERCENTS), np.nan)


class Maps:
    """Map values by place. They are kept in a file, so the maps themselves are loaded once in a campaign's life."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        stored = read_json(path) if path else {}
        self._known = stored["places"] if stored.get("check") == fingerprint(stored.get("places")) else {}

    def at(self, place: tuple[float, float]) -> MapValues:
        """The rain at a latitude and longitude."""
        return MapValues(**self._kept(place, lambda: itu_maps.look_up(*place)))

    def air_at(self, path: SlantPath, percent: float | None = None) -> AirValues:
        """Gas and cloud above a link's site, at its frequency: at 5 % of the time, unless another level is given."""
        where: tuple[float, ...] = (*path.place, path.altitude_km, path.frequency_ghz)
        arguments = where if percent is None else (*where, percent)
        return AirValues(**self._kept(arguments, lambda: itu_maps.look_up_air(*arguments)))

    def wet_refractivity_at(self, place: tuple[float, float]) -> float:
        """The median Nwet."""
        return Refractivity(**self._kept((*place, _MEDIAN_PERCENT), lambda: itu_maps.look_up_refractivity(*place))).wet

    def _kept(
        self, numbers: tuple[float, ...], look_up: Callable[[], MapValues | AirValues | Refractivity]
    ) -> dict[str, Any]:
        """What is kept under some numbers. Each kind of value has its own count of them, so that none can clash."""
        key = " ".join(map(repr, numbers))
        if key not in self._known:
            self._known[key] = asdict(look_up())
            if self._path:
                with suppress(OSError):  # a prediction needs no right to write
                    write_json(self._path, {"check": fingerprint(self._known), "places": self._known})
        return dict(self._known[key])


def site_climates(
    campaign: Campaign, gauges: Mapping[str, RainSeries], maps: Maps, findings: Findings
) -> dict[str, Climate]:
    """Adds the tables `rain` and `sites`."""
    return {name: site_climate(campaign, name, gauges.get(name), maps, findings) for name in campaign.sites}


def slant_paths(campaign: Campaign, climates: Mapping[str, Climate]) -> dict[str, SlantPath]:
    """Of the fixed links."""
    paths = {}
    for name in campaign.fixed_links:
        link = campaign.links[name]
        site, look = campaign.sites[link.site], campaign.look(name)
        paths[name] = SlantPath(
            name,
            site.place,
            site.altitude_m / 1000,
            *look,
            link.frequency_ghz,
            campaign.tilt_deg(name),
            climates[link.site],
        )
    return paths


class _SiteRain(NamedTuple):
    """A site's rain, and where it is from. Rates are at the standard levels, and NaN where there are none."""

    source: Literal["given", "gauge", "p837"]
    fit: Lognormal | None
    r001_mm_h: float
    probability_percent: float
    measured_mm_h: Floats = _NO_RATES  # at the gauge's own step
    one_minute_mm_h: Floats = _NO_RATES
    mapped_mm_h: Floats = _NO_RATES
    part_of_year: str = ""  # words for a gauge's record that is not of whole years


def site_climate(campaign: Campaign, name: str, series: RainSeries | None, maps: Maps, findings: Findings) -> Climate:
    """One site's. It adds the site's rows to the tables `rain` and `sites`."""
    site = campaign.sites[name]
    height_km = site.rain_height_km or campaign.model.rain_height_km or maps.at(site.place).rain_height_km
    if site.rain:
        rain = _SiteRain("given", *_known_rain(site.rain, site.place, maps))
    else:
        rain = _gauge_or_map(f"site {name}", site.gauge, series, maps.at(site.place), findings)
    fitted_mm_h = rain.fit.rate_mm_h(STANDARD_PERCENTS) if rain.fit else _NO_RATES
    rows = ~np.isnan(rain.measured_mm_h) if rain.source == "gauge" else np.ones(len(STANDARD_PERCENTS), dtype=bool)
    findings.add(
        "rain",
        site=name,
        percent=STANDARD_PERCENTS[rows],
        measured_mm_h=rain.measured_mm_h[rows],
        one_minute_mm_h=rain.one_minute_mm_h[rows],
        fitted_mm_h=fitted_mm_h[rows],
        p837_mm_h=rain.mapped_mm_h[rows],
    )
    findings.add(
        "sites",
        site=name,
        rain_source=rain.source,
        median_mm_h=rain.fit.median_mm_h if rain.fit else np.nan,
        sigma=rain.fit.sigma if rain.fit else np.nan,
        r001_mm_h=rain.r001_mm_h,
        rain_probability_percent=rain.probability_percent,
        rain_height_km=height_km,
        total_mm=series.total_mm if series else np.nan,
    )
    return Climate(
        height_km, rain.fit, rain.r001_mm_h, rain.probability_percent, rain.part_of_year, site.climatic_ratio
    )


def _gauge_or_map(
    subject: str, gauge: Gauge | None, series: RainSeries | None, values: MapValues, findings: Findings
) -> _SiteRain:
    """The gauge's rain if it allows a fit, and else that of P.837-7."""
    mapped = np.array(values.rates_mm_h)
    from_map = _SiteRain("p837", None, float(mapped[_AT_001]), values.rain_probability_percent, mapped_mm_h=mapped)
    if gauge is None:
        reason = "it has no gauge"
        from_map = from_map._replace(one_minute_mm_h=mapped)
    elif series is None:
        reason = "its gauge has no usable record"
    else:
        rates = _gauge_rates(series, gauge)
        from_map = from_map._replace(measured_mm_h=rates.measured_mm_h, one_minute_mm_h=rates.one_minute_mm_h)
        try:
            return _fitted_to_gauge(subject, series, rates, from_map, findings)
        except NotApplicableError as error:
            reason = str(error)
    text = f"{reason}, so its rain is from ITU-R P.837-7"
    findings.tell("warning" if gauge else "note", "rain_from_map", subject, text)
    with suppress(NotApplicableError):
        return from_map._replace(fit=fit_lognormal(STANDARD_PERCENTS, mapped))
    return from_map


def _fitted_to_gauge(
    subject: str, series: RainSeries, rates: "_GaugeRates", from_map: _SiteRain, findings: Findings
) -> _SiteRain:
    """A record that is too short to reach 0.01 % is carried on to it along the map's curve."""
    one_minute, mapped = rates.one_minute_mm_h, from_map.mapped_mm_h
    if np.isnan(one_minute).all() and not np.isnan(rates.measured_mm_h).all():
        raise NotApplicableError(
            f"its gauge's step of {series.step_s} s has no known conversion to 1 minute (add conversion = [a, b])"
        )
    fit = fit_lognormal(STANDARD_PERCENTS, one_minute, rates.coarse)
    r001 = float(one_minute[_AT_001])
    shortfall = short_record.part_of_year(series)
    if np.isnan(r001):
        leaning = short_record.leaning_on_climate(one_minute, mapped, rates.peak_mm_h)
        if not shortfall:  # whole years, at a step too long for R0.01
            leaning = np.maximum(leaning, short_record.scaled_to_record(one_minute, mapped))
        r001 = float(leaning[_AT_001])
        if fit.rate_mm_h(0.01) > _WILD_TAIL * r001:
            fit = fit_lognormal(STANDARD_PERCENTS, leaning, rates.coarse)
        findings.tell(
            "warning",
            "short_rain_record",
            subject,
            f"the gauge's record is too short for R0.01, so it is carried on from "
            f"{STANDARD_PERCENTS[~np.isnan(one_minute)][-1]:g} % along the climate of ITU-R P.837-7, to "
            f"{r001:.0f} mm/h; that climate alone has {mapped[_AT_001]:.0f}",
        )
    part_of_year = ""
    if shortfall:
        part_of_year = f"{shortfall}, with an R0.01 of {r001:.0f} mm/h where P.837-7 has {mapped[_AT_001]:.0f}"
    return from_map._replace(source="gauge", fit=fit, r001_mm_h=r001, part_of_year=part_of_year)


def _known_rain(given: KnownRain, place: tuple[float, float], maps: Maps) -> tuple[Lognormal | None, float, float]:
    """The lognormal, R0.01 and the probability of rain. R0.01 alone takes P.837-7's curve, scaled to it."""
    if given.median_mm_h and given.sigma:
        rain = Lognormal(given.median_mm_h, given.sigma)
        probability = given.probability_percent or lognormal.implied_rain_probability(rain)
        return rain, given.r001_mm_h or float(rain.rate_mm_h(0.01)), probability
    mapped, r001, scaled = maps.at(place), given.r001_mm_h or 0.0, None
    with suppress(NotApplicableError, ZeroDivisionError):
        scaled = fit_lognormal(STANDARD_PERCENTS, r001 / mapped.rates_mm_h[_AT_001] * np.array(mapped.rates_mm_h))
    return scaled, r001, given.probability_percent or mapped.rain_probability_percent


class _GaugeRates(NamedTuple):
    measured_mm_h: Floats  # at the standard levels
    one_minute_mm_h: Floats
    coarse: Bools  # the levels that a single tip reaches
    peak_mm_h: float  # the highest rate of all, as a 1-minute one


def _gauge_rates(series: RainSeries, gauge: Gauge) -> _GaugeRates:
    conversion = (gauge.conversion[0], gauge.conversion[1]) if gauge.conversion else None
    if series.step_s <= 60:
        conversion = (1.0, 1.0)  # none is needed
        if 60 % series.step_s == 0:
            series = series.summed(60)
    elif 600 % series.step_s == 0:
        conversion = conversion or lognormal.TEN_MINUTE_CONVERSION
        series = series.summed(600)
    rates = series.rate_mm_h
    measured = lognormal.exceeded_rates(rates)
    one_tip = rates[rates > 0].min(initial=np.inf)
    coarse = measured < 1.5 * one_tip
    if conversion is None:
        return _GaugeRates(measured, _NO_RATES, coarse, np.nan)
    peak_mm_h = float(lognormal.one_minute_rates(rates[rates > 0].max(initial=0), conversion))
    return _GaugeRates(measured, lognormal.one_minute_rates(measured, conversion), coarse, peak_mm_h)
