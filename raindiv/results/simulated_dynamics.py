"""The tables `simulated_switching` and `simulated_outages`, from years of synthetic fades."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.errors import NotApplicableError
from raindiv.models.catalogue import Models
from raindiv.models.paths import Climate, Outage, SlantPath
from raindiv.quantities.arrays import Floats
from raindiv.quantities.percentages import MINUTES_A_YEAR, STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.statistics import spells
from raindiv.store.files import fingerprint
from raindiv.store.index import Index, Record, pack, unpack
from raindiv.synthesis.dynamics import DURATIONS_S, Case, Dynamics, margins_with, simulate
from raindiv.version import __version__

RECORD_KIND = "dynamics"
_PERCENTS = STANDARD_PERCENTS[STANDARD_PERCENTS <= 1]
_LEAST_LONGER = 10  # outages, for a duration to have a row
_LEAST_DB = 0.5  # under which nothing is simulated, unless the hysteresis or a level is lower still
_DAYS_A_YEAR = MINUTES_A_YEAR / 1440
# Beside a record, the first of these lengths is simulated that is so many times the record's own; or else the last.
# With so few lengths, a growing record seldom has its simulation drawn again.
_DAYS_BESIDE_A_RECORD = (640, 1280, 2560)
_TIMES_THE_RECORD = 20


def add_simulated_dynamics(
    campaign: Campaign,
    name: str,
    paths: Sequence[SlantPath],
    outage: Outage,
    thresholds_db: Sequence[float],
    days: int,
    findings: Findings,
    index: Index | None = None,
) -> None:
    """The series gives the shares, and `outage`, which is rainfield's, the time and the margins that they are of."""
    group = campaign.diversity.get(name)
    margins_db = outage.attenuation_db(_PERCENTS)
    delay_s, hysteresis_db = (group.switch_delay_s, group.switch_hysteresis_db) if group else (0, _LEAST_DB)
    least_db = np.nanmin([_LEAST_DB, hysteresis_db, margins_db[0], *thresholds_db])
    case = Case(
        paths=[_plain(path) for path in paths],
        needed=campaign.needed(name),
        delay_s=delay_s,
        hysteresis_db=hysteresis_db,
        thresholds_db=thresholds_db,
        least_db=float(np.floor(10 * least_db) / 10),  # in steps, so that the case seldom changes
        days=days,
        seed=campaign.statistics.seed,
    )
    found = _kept(index, name, case) if index else simulate(case)
    if case.needed < len(paths):
        _add_switching(name, found, margins_db, findings)
    _add_outages(name, found, outage, thresholds_db, findings)


def _add_switching(name: str, found: Dynamics, margins_db: Floats, findings: Findings) -> None:
    """`margins_db` are those of an ideal switch, at `_PERCENTS`."""
    years = found.days / _DAYS_A_YEAR
    switched_db = margins_with(found.delayed_percent, _PERCENTS, margins_db)
    switched_db[switched_db > found.firm_db] = np.nan
    prompt_db = margins_with(found.prompt_percent, _PERCENTS, margins_db)
    findings.add(
        "simulated_switching",
        "cost_db",
        name=name,
        percent=_PERCENTS,
        ideal_db=margins_db,
        switched_db=switched_db,
        cost_db=(switched_db - margins_db).round(2),
        delay_db=np.maximum(switched_db - prompt_db, 0).round(2),
        switches_a_year=found.switches / years,
        years=round(years, 1),
    )
    if np.isnan(switched_db).all():
        text = f"too few of {years:.0f} simulated years' storms fade it at 1 %, so its switching is not predicted"
        findings.tell("note", "not_applicable", name, text)


def _add_outages(
    name: str, found: Dynamics, outage: Outage, thresholds_db: Sequence[float], findings: Findings
) -> None:
    """The simulated counts, scaled so that their time is the model's time out in a year."""
    years = found.days / _DAYS_A_YEAR
    out_s_a_year = outage.percent(thresholds_db) / 100 * MINUTES_A_YEAR * 60
    for n, threshold_db in enumerate(thresholds_db):
        if found.out_s[n]:
            outages = np.where(np.greater_equal(found.outages[n], _LEAST_LONGER), found.outages[n], np.nan)
            findings.add(
                "simulated_outages",
                "outages_a_year",
                name=name,
                threshold_db=threshold_db,
                duration_s=DURATIONS_S,
                outages_a_year=outages * out_s_a_year[n] / found.out_s[n],
                time_percent=100 * np.divide(found.longer_s[n], found.out_s[n]),
                years=round(years, 1),
            )


def add_beside_records(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    paths: Mapping[str, SlantPath],
    models: Models,
    index: Index,
    findings: Findings,
) -> None:
    """For each group that was measured. One that rainfield cannot rate has been told of with its other predictions."""
    for name in (name for name in campaign.diversity if name in records):
        members = [paths[link] for link in campaign.members[name]]
        wanted_days = _TIMES_THE_RECORD * len(records[name].daily.days)
        days = next((days for days in _DAYS_BESIDE_A_RECORD if days >= wanted_days), _DAYS_BESIDE_A_RECORD[-1])
        with suppress(NotApplicableError):
            outage = models.outage("rainfield", members, campaign.needed(name))
            add_simulated_dynamics(campaign, name, members, outage, spells.THRESHOLDS_DB, days, findings, index)


def _plain(path: SlantPath) -> SlantPath:
    """With no more of its climate than a series needs, and R0.01 to two digits, which a night's rain seldom moves."""
    r001_mm_h = float(f"{path.climate.r001_mm_h:.2g}")
    return replace(path, climate=Climate(path.climate.rain_height_km, None, r001_mm_h, 0))


def _kept(index: Index, name: str, case: Case) -> Dynamics:
    """From the index, if the same case was simulated before."""
    key = fingerprint(__version__, repr(case))
    record = index.read(RECORD_KIND).get(name)
    if record and record.key == key:
        fields, _ = unpack(record.body)
        return Dynamics(*fields)
    found = simulate(case)
    index.write([Record(RECORD_KIND, name, key, pack(found))])
    return found
