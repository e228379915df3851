"""Each site's rain, from its gauge, from a known lognormal or from the ITU-R maps; and from that the slant paths."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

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


def site_climate(campaign: Campaign, name: str, series: RainSeries | None, maps: Maps, findings: Findings) -> Climate:
    site = campaign.sites[name]
    height_km = site.rain_height_km or campaign.model.rain_height_km or maps.at(site.place).rain_height_km
    measured = one_minute = mapped = _NO_RATES
    rain: Lognormal | None = None
    part_of_year = ""
    if site.rain:
        source, (rain, r001, probability) = "given", _known_rain(site.rain, site.place, maps)
    else:
        mapped, probability = np.array(maps.at(site.place).rates_mm_h), maps.at(site.place).rain_probability_percent
        try:
            if series is None or site.gauge is None:
                raise NotApplicableError("its gauge has no usable record" if site.gauge else "it has no gauge")
            measured, one_minute, coarse, peak_mm_h = _gauge_rates(series, site.gauge)
            if np.isnan(one_minute).all() and not np.isnan(measured).all():
                raise NotApplicableError(
                    f"its gauge's step of {series.step_s} s has no known conversion to 1 minute (add conversion = "
                    f"[a, b])"
                )
            source, rain = "gauge", fit_lognormal(STANDARD_PERCENTS, one_minute, coarse)
            r001, shortfall = float(one_minute[_AT_001]), short_record.part_of_year(series)
            if np.isnan(r001):
                leaning = short_record.leaning_on_climate(one_minute, mapped, peak_mm_h)
                if not shortfall:  # whole years, at a step too long for R0.01
                    leaning = np.maximum(leaning, short_record.scaled_to_record(one_minute, mapped))
                r001 = float(leaning[_AT_001])
                if rain.rate_mm_h(0.01) > _WILD_TAIL * r001:
                    rain = fit_lognormal(STANDARD_PERCENTS, leaning, coarse)
                findings.tell(
                    "warning",
                    "short_rain_record",
                    f"site {name}",
                    f"the gauge's record is too short for R0.01, so it is carried on from "
                    f"{STANDARD_PERCENTS[~np.isnan(one_minute)][-1]:g} % along the climate of ITU-R P.837-7, to "
                    f"{r001:.0f} mm/h; that climate alone has {mapped[_AT_001]:.0f}",
                )
            if shortfall:
                part_of_year = f"{shortfall}, with an R0.01 of {r001:.0f} mm/h where P.837-7 has {mapped[_AT_001]:.0f}"
        except NotApplicableError as reason:
            findings.tell(
                "warning" if site.gauge else "note",
                "rain_from_map",
                f"site {name}",
                f"{reason}, so its rain is from ITU-R P.837-7",
            )
            source, r001 = "p837", float(mapped[_AT_001])
            one_minute = one_minute if site.gauge else mapped
            with suppress(NotApplicableError):
                rain = fit_lognormal(STANDARD_PERCENTS, mapped)
    rows = ~np.isnan(measured) if source == "gauge" else np.ones(len(measured), dtype=bool)
    findings.add(
        "rain",
        site=name,
        percent=STANDARD_PERCENTS[rows],
        measured_mm_h=measured[rows],
        one_minute_mm_h=one_minute[rows],
        fitted_mm_h=(rain.rate_mm_h(STANDARD_PERCENTS) if rain else _NO_RATES)[rows],
        p837_mm_h=mapped[rows],
    )
    findings.add(
        "sites",
        site=name,
        rain_source=source,
        median_mm_h=rain.median_mm_h if rain else np.nan,
        sigma=rain.sigma if rain else np.nan,
        r001_mm_h=r001,
        rain_probability_percent=probability,
        rain_height_km=height_km,
        total_mm=series.total_mm if series else np.nan,
    )
    return Climate(height_km, rain, r001, probability, part_of_year, site.climatic_ratio)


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
        series, conversion = series.summed(60) if 60 % series.step_s == 0 else series, (1.0, 1.0)
    elif 600 % series.step_s == 0:
        series, conversion = series.summed(600), conversion or lognormal.TEN_MINUTE_CONVERSION
    rates = series.rate_mm_h
    measured = lognormal.exceeded_rates(rates)
    one_tip = rates[rates > 0].min(initial=np.inf)
    coarse = measured < 1.5 * one_tip
    if conversion is None:
        return _GaugeRates(measured, _NO_RATES, coarse, np.nan)
    peak_mm_h = float(lognormal.one_minute_rates(rates[rates > 0].max(initial=0), conversion))
    return _GaugeRates(measured, lognormal.one_minute_rates(measured, conversion), coarse, peak_mm_h)
