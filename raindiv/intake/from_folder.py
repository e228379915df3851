"""`raindiv init --raw`: a campaign file for the logger files in a folder."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from raindiv.campaign.schema import FILL_IN, Beacon, Gauge
from raindiv.ingest.scan import every_file, on_disk
from raindiv.intake.lines import CHECK, comment, line, recipe_lines, toml
from raindiv.intake.names import taken_apart
from raindiv.intake.record_charts import rain_panels, value_panels, write_chart
from raindiv.intake.sorting import Instrument, sort_into_instruments
from raindiv.intake.starter import SCHEMA_FILE, new_campaign_file, write_campaign_file
from raindiv.intake.survey import Found, Unread, asked, survey
from raindiv.messages.errors import CampaignError, DataError
from raindiv.messages.notices import how_many, some_of
from raindiv.readers.readings import Part
from raindiv.recipes.gauge import read_rain
from raindiv.recipes.rain_meaning import check_fit
from raindiv.recipes.trial import QuestionError
from raindiv.recipes.whole import whole_recipe
from raindiv.report.figures.canvas import Panel

_DRAWINGS = "records"
_PROCESSED = "processed"
_MOST_UNREAD = 10  # files in one message
_MOST_DOUBTS = 3  # of one instrument
_MUST_BE_ANSWERED = frozenset({"column", "quantity", "unit", "scale"})  # a wrong one changes every value
_NO_SITE = "site"  # the name of the one site of a campaign with no gauge


@dataclass
class _Described:
    instrument: Instrument
    recipe: dict[str, Part] = field(default_factory=dict)
    panels: list[Panel] = field(default_factory=list)
    summary: str = ""
    doubts: list[str] = field(default_factory=list)


def write_from_folder(folder: Path, raw: Path, say: Callable[[str], None] = lambda _: None) -> Path:
    """Writes the campaign file and a drawing of each instrument's record. Returns the file's path."""
    path = new_campaign_file(folder)
    files = _files_in(raw, folder)
    say(f"Reading {len(files):,} files under {raw}.")
    found, unread = survey(raw, files)
    if not found:
        causes = "".join(f"\n{each.file}: {each.cause}" for each in unread[:_MOST_UNREAD])
        raise CampaignError(f"{raw} holds no file that can be read as rain or a beacon{causes}")
    described = list(map(_describe, sort_into_instruments(raw, found, unread)))
    simulated = any(each.readings.account.says_simulated for each in found)
    for each in described:
        write_chart(folder / _DRAWINGS / f"{each.instrument.name}.png", each.instrument.name, each.panels, simulated)
        say(f"{each.instrument.kind} {each.instrument.name}: {each.summary}")
    for file in unread:
        say(f"not read: {file.file}: {file.cause}")
    text = "\n".join(_campaign_lines(folder, raw, described, unread, simulated)) + "\n"
    write_campaign_file(path, text)
    blanks = text.count(f"= {toml(FILL_IN)}")
    checks = text.count(f"# {CHECK}")
    say(f"Look at the drawings in {folder / _DRAWINGS}. Then give the {blanks} values marked {FILL_IN},")
    say(f"read the {checks} lines marked {CHECK}, and go on with `raindiv run {path}`.")
    return path


def _files_in(raw: Path, folder: Path) -> list[str]:
    if not raw.is_dir():
        raise CampaignError(f"--raw: {raw} is no folder")
    own = [(folder / name).resolve() for name in (_DRAWINGS, _PROCESSED)]
    if any(raw.resolve().is_relative_to(each) for each in own):
        raise CampaignError(f"raindiv would write into {raw}; give the campaign another folder")
    return [name for name in every_file(raw, own) if Path(on_disk(raw, name)).is_file()]


def _describe(instrument: Instrument) -> _Described:
    files = [each.readings for each in instrument.found]
    time_ms = np.concatenate([file.time_ms for file in files])
    value = np.concatenate([file.value for file in files])
    first, last = (np.datetime64(int(ms), "ms").astype("datetime64[m]") for ms in (time_ms.min(), time_ms.max()))
    described = _Described(instrument, summary=f"{how_many(len(files), 'file')}, {first} to {last} UTC")
    numbered = {str(taken_apart(each.file).numbers): each.file for each in instrument.found}
    if len(numbered) > 1:
        described.doubts.append(
            f"{some_of(list(numbered.values()))} are taken as files of one instrument. If their numbers are those of "
            "stations or receivers, give each a table of its own"
        )
    proposed = [file.account.recipe for file in files]
    if instrument.kind == "gauge":
        proposed.append(_add_rain(described))
    else:
        described.summary += f", values from {np.fmin.reduce(value):g} to {np.fmax.reduce(value):g}"
    described.panels = described.panels or value_panels(time_ms, value, "As the files have it")
    no_keys = Gauge(files=["*"]) if instrument.kind == "gauge" else Beacon(files=["*"])
    described.recipe = whole_recipe(no_keys, proposed)
    for key in sorted(_MUST_BE_ANSWERED & described.recipe.keys()):
        if described.recipe[key]["basis"] == "doubted":
            described.recipe[key]["basis"] = "asked"
            described.summary += f", with `{key}` in doubt"
    grounds = {part["ground"] for parts in proposed for part in parts.values()}
    described.doubts += _doubts_of_files(instrument.found, told=grounds)
    return described


def _doubts_of_files(found: Sequence[Found], told: set[str]) -> list[str]:
    """Each doubt once, by the first file that has it. Those that are `told` already, beside a key, are left out."""
    doubts = []
    for each in found:
        account = each.readings.account
        if account.first_bad:
            number, cause = account.first_bad
            account.doubt(f"line {number}: {cause}; {account.bad_rows} such rows are left out")
        new = [doubt for doubt in account.doubts if doubt not in told]
        doubts += new if len(found) == 1 else [f"{each.file}: {doubt}" for doubt in new]
        told = told.union(new)
    return doubts


def _add_rain(described: _Described) -> dict[str, Part]:
    """The keys for what a gauge's numbers mean, as far as its record settles them."""
    found = described.instrument.found
    try:
        series, proposal = read_rain([each.readings for each in found], Gauge(files=["*"]))
    except QuestionError as question:
        described.summary += f", in need of `{question.key}`"
        return question.parts | asked(question)
    except DataError as error:
        described.doubts.append(error.cause)
        return {}
    described.summary += f", {series.total_mm:.1f} mm as {series.form}, every {series.step_s} s"
    described.panels = rain_panels(series)
    grounds = {part["ground"] for part in proposal.parts.values()}
    described.doubts += [doubt for doubt in series.doubts if doubt not in grounds]
    if len(found) > 1:  # a run will hold each file against the keys of them all
        pinned = proposal.recipe.model_copy(update={"must_fit": ["quantity", "unit", "bucket_mm"]})
        for each in found:
            try:
                check_fit(each.readings, pinned)
            except DataError as error:
                described.doubts.append(f"{each.file}: {error.cause}")
    return proposal.parts


def _campaign_lines(
    folder: Path, raw: Path, described: Sequence[_Described], unread: Sequence[Unread], simulated: bool
) -> Iterator[str]:
    yield from comment(
        f"Written by `raindiv init`. Replace each {FILL_IN}, read each {CHECK}, and delete the tables that you do not "
        f"want. The folder `{_DRAWINGS}` has a drawing of each instrument's record. Paths are relative to this file."
    )
    yield line("name", folder.resolve().name or "campaign")
    yield line("raw", _path_from(folder.resolve(), raw.resolve()))
    yield line("processed", _PROCESSED)
    ignored = [glob.escape(file.file) for file in unread]
    if folder.resolve().is_relative_to(raw.resolve()):
        own = glob.escape(folder.resolve().relative_to(raw.resolve()).as_posix())
        ignored += [f"{own}/campaign.toml", f"{own}/{SCHEMA_FILE}", f"{own}/{_DRAWINGS}/*"]
    yield line("ignore", ignored, "a run warns of any other file that no instrument has")
    if simulated:
        yield line("simulated", True, "its files say so")
    gauges = [each for each in described if each.instrument.kind == "gauge"]
    beacons = [each for each in described if each.instrument.kind == "beacon"]
    for gauge in gauges:
        yield from _site_lines(gauge.instrument.name)
        yield from _instrument_lines(f"sites.{_key(gauge.instrument.name)}.gauge", gauge)
    if not gauges:
        yield from _site_lines(_NO_SITE)
    for beacon in beacons:
        yield from _link_lines(beacon.instrument, [gauge.instrument for gauge in gauges])
        yield from _instrument_lines(f"links.{_key(beacon.instrument.name)}.beacon", beacon)
    if len(beacons) > 1:
        yield "\n# [diversity.both]                  # the links that stand in for one another"
        yield f"# {line('links', [beacon.instrument.name for beacon in beacons[:2]])}"
    if unread:
        yield "\n# These files were not read."
    for file in unread:
        yield from comment(f"- {file.file}: {file.cause}")


def _path_from(folder: Path, raw: Path) -> str:
    """Relative if the two share a folder below the root, so that they can be moved together."""
    return Path(os.path.relpath(raw, folder) if folder.parts[:2] == raw.parts[:2] else raw).as_posix()


def _site_lines(name: str) -> Iterator[str]:
    yield f"\n[sites.{_key(name)}]"
    yield line("latitude", FILL_IN, "in degrees, as 37.9756")
    yield line("longitude", FILL_IN, "east is positive")
    yield line("altitude_m", FILL_IN)


def _link_lines(beacon: Instrument, gauges: Sequence[Instrument]) -> Iterator[str]:
    """A beacon is likely at the only gauge in its own files, in its own top folder, or of all."""
    top_folder = beacon.files.partition("/")[0]
    in_its_files = [gauge for gauge in gauges if gauge.files == beacon.files]
    in_its_folder = [gauge for gauge in gauges if gauge.files.startswith(f"{top_folder}/")]
    sites = [gauge.name for gauge in in_its_files or in_its_folder or gauges] or [_NO_SITE]
    yield f"\n[links.{_key(beacon.name)}]"
    if len(sites) == 1:
        yield line("site", sites[0], f"{CHECK}: a beacon elsewhere needs a site of its own")
    else:
        yield line("site", FILL_IN, f"one of {', '.join(sites)}, or a new one")
    yield line("satellite_longitude", FILL_IN, "or elevation_deg and azimuth_deg")
    yield line("frequency_ghz", FILL_IN)
    yield line("polarization", FILL_IN, '"vertical", "horizontal", "circular", or a tilt in degrees')


def _instrument_lines(table: str, described: _Described) -> Iterator[str]:
    instrument, doubts = described.instrument, described.doubts
    yield f"\n[{table}]"
    yield from comment(described.summary)
    for doubt in doubts[:_MOST_DOUBTS]:
        yield from comment(f"{CHECK}: {doubt}")
    if len(doubts) > _MOST_DOUBTS:
        yield from comment(f"{CHECK}: and {len(doubts) - _MOST_DOUBTS} more")
    yield line("files", instrument.files)
    if instrument.exclude:
        yield line("exclude", instrument.exclude, "another instrument's, or no readings")
    yield from recipe_lines(described.recipe)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)
