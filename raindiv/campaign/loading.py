"""Read a campaign file, and word its faults so that each names the key and the mend."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from raindiv.campaign.schema import FILL_IN, Campaign
from raindiv.messages.errors import CampaignError

_ONE_BAND = 1.1  # frequencies within this ratio
_NEAR = 0.65  # difflib's ratio; two slips in a word of six letters are 0.67
_UNIT_ENDING = re.compile(r"_(ft|feet|[kcm]?m|in|inch|[kmg]?hz|deg|rad|m?s|min|hours|days|db[mi]?|percent|mm_h|[kc])$")

Fault = tuple[tuple[str, ...], str]  # a key, with the tables above it, and what is wrong with it
Settings = TypeVar("Settings", bound=BaseModel)


def campaign_file(path: str | Path) -> Path:
    """The path itself, or a folder's `campaign.toml`."""
    return Path(path, "campaign.toml") if os.path.isdir(path) else Path(path)  # noqa: PTH112 - this one never raises


def load_campaign(path: str | Path) -> Campaign:
    """Read and check a campaign file. Raises CampaignError with every fault that it finds.

    A folder stands for its `campaign.toml`.
    """
    path = campaign_file(path)
    text = _text(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise CampaignError(
            f"{path}: not valid TOML: {error}. Text needs double quotes, decimals a point and paths forward slashes."
        ) from None
    return _checked(document, path.resolve(), lambda key: f"{path}{_line(text, key)}: ")


def campaign_from(config: str | Path | Mapping[str, Any]) -> Campaign:
    """A campaign from its file, or from a dict of the same tables, whose paths start at the working folder."""
    if isinstance(config, Mapping):
        return _checked({"name": "campaign"} | plain(config), None, lambda _: "")
    if not isinstance(config, str | os.PathLike):
        raise CampaignError(
            f"the campaign must be its file's path or a dict of its tables, not {type(config).__name__}"
        )
    return load_campaign(config)


def settings_from(table: type[Settings], keys: Mapping[str, Any]) -> Settings:
    """One table of a campaign file, from a function's keyword arguments."""
    try:
        return table.model_validate(plain(keys))
    except ValidationError as error:
        faults = (_worded(detail, table) for detail in error.errors())
        raise CampaignError("\n".join(f"{'.'.join(key)}: {fault}" if key else fault for key, fault in faults)) from None


def plain(value: Any) -> Any:
    """Python's own types in place of numpy's, tuples and other mappings, as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _checked(document: dict[str, Any], file: Path | None, place: Callable[[tuple[str, ...]], str]) -> Campaign:
    """`place` gives the words that say where a key stands, to go before its fault."""
    try:
        campaign = Campaign.model_validate(document)
        if file:
            campaign._folder, campaign._file_stem = file.parent, file.stem
        faults = list(_cross_faults(campaign))
    except ValidationError as error:
        faults = [_worded(detail, Campaign) for detail in error.errors()]
    faults = list(_unfilled(document)) or faults  # which would only say that such a value has the wrong type
    if faults:
        raise CampaignError("\n".join(f"{place(key)}{'.'.join(key)}: {fault}" for key, fault in faults))
    return campaign


def _unfilled(table: Mapping[str, Any], *above: str) -> Iterator[Fault]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _unfilled(value, *above, key)
        elif isinstance(value, str) and value == FILL_IN:
            yield (*above, key), "is still to be filled in"


def nearest(word: str, known: Iterable[str], alike: Callable[[str], bool] = lambda _: True) -> str:
    """A hint that lists the known words, and suggests one only if it is near and `alike` in what it stands for.

    >>> nearest("altitude_ft", ["altitude_m", "latitude"])
    '`altitude_m` takes another unit, so convert the value. Known: altitude_m, latitude'
    """
    choices = list(known)
    if not choices:
        return "none is defined"
    listed = f"Known: {', '.join(choices)}"
    word = word.casefold()
    by_folded = {choice.casefold(): choice for choice in choices if alike(choice)}
    begun = [name for name in by_folded if len(word) > 2 and name.startswith(word)]
    close = begun if len(begun) == 1 else difflib.get_close_matches(word, by_folded, n=1, cutoff=_NEAR)
    if not close:
        return f"nothing is near it. {listed}"
    meant = close[0]
    written_unit, meant_unit = _UNIT_ENDING.search(word), _UNIT_ENDING.search(meant)
    if not (written_unit and meant_unit) or written_unit[0] == meant_unit[0]:
        return f"did you mean `{by_folded[meant]}`? {listed}"
    # To mend only the name would put the value in the wrong unit.
    if word[: written_unit.start()] == meant[: meant_unit.start()]:
        return f"`{by_folded[meant]}` takes another unit, so convert the value. {listed}"
    return f"nothing is near it. {listed}"


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CampaignError(f"{path}: {error.strerror}. `raindiv init` writes a campaign file to start from.") from None
    try:
        return data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CampaignError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def fault_text(detail: ErrorDetails) -> str:
    """The words of one of the schema's own checks, or else pydantic's."""
    return str(detail["ctx"]["error"]) if detail["type"] == "value_error" else detail["msg"]


def _worded(detail: ErrorDetails, top: type[BaseModel]) -> Fault:
    key, siblings = _walk(detail["loc"], top)
    if detail["type"] == "extra_forbidden":
        return key, f"unknown key; {nearest(key[-1], siblings)}"
    if detail["type"] == "missing":
        *tables, name = key
        under = f" under [{'.'.join(tables)}]" if tables else ""
        return key, f"missing; add `{name}`{under}"
    if detail["type"] == "value_error":
        return key, fault_text(detail)
    if detail["type"] in ("model_type", "dict_type"):
        return key, f"should be a table; write it as [{'.'.join(key)}] with its keys below"
    quoted = detail["type"] in ("float_type", "int_type", "bool_type") and isinstance(detail["input"], str)
    hint = "; write it without quotes" if quoted else ""
    return key, f"{detail['msg'].removeprefix('Input ')}, not {detail['input']!r}{hint}"


def _walk(location: tuple[int | str, ...], top: type[BaseModel]) -> tuple[tuple[str, ...], list[str]]:
    """The part of pydantic's location that is a key of the file, and the keys that are allowed beside its last."""
    key: list[str] = []
    siblings: list[str] = []
    kind: Any = top
    for part in map(str, location):
        if get_origin(kind) is dict:  # of tables by name, and the part is one of those names
            _, kind = get_args(kind)
        elif table := _table_in(kind):
            siblings = list(table.model_fields)
            kind = table.model_fields[part].annotation if part in siblings else None
        else:
            break
        key.append(part)
    return tuple(key), siblings


def _table_in(kind: Any) -> type[BaseModel] | None:
    return next((t for t in (kind, *get_args(kind)) if isinstance(t, type) and issubclass(t, BaseModel)), None)


def _line(text: str, key: tuple[str, ...]) -> str:
    """Where a key, or else its table, stands in the file."""
    table: tuple[str, ...] = ()
    found = ""
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[([^\]]+)\]", line):
            table = tuple(part.strip(" \"'") for part in header[1].split("."))
            if table in (key, key[:-1]):
                found = f", line {number}"
        elif (*table, line.split("=")[0].strip(" \t\"'")) == key:
            return f", line {number}"
    return found


def _cross_faults(campaign: Campaign) -> Iterator[Fault]:
    """The faults that lie between tables, such as a name that none has."""
    if campaign.resolve(campaign.raw).is_relative_to(campaign.resolve(campaign.processed)):
        yield ("processed",), "holds the raw folder; give the results a folder of their own"
    for name, link in campaign.links.items():
        if link.site not in campaign.sites:
            yield ("links", name, "site"), f"no site is called {link.site!r}; {nearest(link.site, campaign.sites)}"
        elif link.constellation is not None:
            if link.constellation not in campaign.constellations:
                hint = nearest(link.constellation, campaign.constellations)
                yield ("links", name, "constellation"), f"no constellation is called {link.constellation!r}; {hint}"
        elif (elevation := campaign.look(name).elevation_deg) <= 0:
            yield (
                ("links", name, "satellite_longitude"),
                f"the satellite is {-elevation:.1f}° below the horizon at {link.site}; "
                "check both longitudes (east is positive)",
            )
    for name, site in campaign.sites.items():
        bands_ghz = [link.frequency_ghz for link in campaign.links.values() if link.site == name]
        if bands_ghz and max(bands_ghz) > _ONE_BAND * min(bands_ghz):
            fault = "holds for one band, and this site has several; give each link its"
            if site.zenith_gas_db is not None:
                yield ("sites", name, "zenith_gas_db"), f"{fault} `gas_db`"
            if site.zenith_cloud_db is not None:
                yield ("sites", name, "zenith_cloud_db"), f"{fault} `cloud_db`"
    for name, group in campaign.diversity.items():
        if name in campaign.links:
            yield ("diversity", name), "a link has this name too; rename one, as the results list both by name"
        for member in group.links:
            if member not in campaign.links:
                yield ("diversity", name, "links"), f"no link is called {member!r}; {nearest(member, campaign.links)}"
        if group.distribution and name in campaign.beacon_groups:
            yield ("diversity", name, "distribution"), "all its links have beacons, which measure it; remove this table"
