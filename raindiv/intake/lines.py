"""A recipe as the lines of a campaign file, each with what it rests on."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from raindiv.campaign.schema import FILL_IN, Checked
from raindiv.readers.readings import Part

CHECK = "CHECK"  # marks a comment that the user should read
_COMMENT_COLUMN = 36
_WIDTH = 120
# A key that is written down is no longer doubted, so one in doubt stays open, with those that follow from it.
_FOLLOW_FROM = {
    "time_columns": ("time_format", "timezone", "date_order"),
    "quantity": ("unit", "bucket_mm", "window_s", "counter_reset", "counter_wraps_at", "wet_only", "dry_step_s"),
    "unit": ("bucket_mm",),
}
_OPEN_IF_ASSUMED = ("counter_reset", "counter_wraps_at")  # a longer record may yet show them


def recipe_lines(recipe: Mapping[str, Part]) -> list[str]:
    """The lines that read the files as they are read now, and refuse a later one that does not fit."""
    in_doubt = [key for key, part in recipe.items() if part["basis"] in ("doubted", "asked")]
    following = {key for cause in in_doubt for key in _FOLLOW_FROM.get(cause, ())}
    lines, pinned = [], []
    for key, part in recipe.items():
        value, basis, ground = part["value"], part["basis"], part["ground"]
        if basis == "asked":
            lines += [*comment(ground), line(key, FILL_IN)]
        elif basis == "doubted":
            lines += [*comment(f"{CHECK}: {ground}"), f"# {line(key, value)}"]
        elif basis == "varied":
            lines += comment(f"{key} is found for each file, since they differ: {', '.join(map(toml, value))}")
        elif basis != "given" and (key in following or (basis == "assumed" and key in _OPEN_IF_ASSUMED)):
            lines.append(line(f"# {key}", value, f"left open; {ground}"))
        else:
            mark = CHECK if (key, basis) == ("timezone", "assumed") else basis  # no value can speak against a zone
            lines.append(line(key, value, f"{mark}: {ground}" if ground else ""))
            if basis != "given" and key in get_args(Checked):
                pinned.append(key)
    if pinned and "must_fit" not in recipe:
        lines += [*comment("A file that speaks against one of these keys is refused."), line("must_fit", pinned)]
    return lines


def line(key: str, value: Any, remark: str = "") -> str:
    """`key = value`, with any remark as a comment beside it."""
    text = f"{key} = {toml(value)}"
    return f"{text:<{_COMMENT_COLUMN - 1}} # {_one_line(remark)}" if remark else text


def comment(text: str) -> Iterator[str]:
    """A text as lines of comment, wrapped."""
    return (f"# {part}" for part in textwrap.wrap(_one_line(text), _WIDTH - 2, break_on_hyphens=False))


def toml(value: Any) -> str:
    """A text, a number, a truth value or a list of these. JSON's spelling of them is TOML's too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return re.sub(r"[\s\0-\x1f\x7f]+", " ", text).encode(errors="replace").decode()
