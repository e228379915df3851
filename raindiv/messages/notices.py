"""What the user should know about a result. docs/notices.md says what each code means, and what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["refused", "warning", "note"]

# Users' scripts match on these words: add to them, and never rename one.
Code = Literal[
    # files
    "no_files", "file_unclaimed", "file_refused", "empty_file", "bad_rows", "reading_doubt", "reading_assumed",
    "conflicting_values",
    # records
    "no_data", "no_common_time", "low_availability", "partial_year", "silent", "simulated", "uncoded",
    # gauges
    "gauge_refused", "impossible_rate", "stuck_value", "dry_in_beacon_fade", "dry_beside_wet_gauge",
    "short_rain_record", "rain_from_map", "no_joint_rain", "gauge_scale", "gauge_gaps",
    # beacons
    "upside_down", "range_estimated", "noise_floor", "gain_step", "dry_fade", "little_clear_sky", "clock_offset",
    "gap_in_rain", "sun_outage", "not_rain", "tracking", "not_decibels", "sky_noise", "marks_unused", "value_withheld",
    "shallow_storm", "shallow_link", "unwatched", "repeated_data",
    # models
    "not_applicable", "above_rain", "low_elevation", "tropics", "mended_correlation", "law_jump", "extrapolated",
    "models_disagree", "unsafe_model", "high_frequency", "deep_fade", "not_rated", "risk_assumed",
    "filtered_fades", "scaled",
    "angles_disagree", "polarization_skew", "search_not_exhaustive", "no_calibration", "calibration_doubt",
    # moving satellites
    "no_satellite", "constellation_doubt", "satellites_left_out",
]  # fmt: skip


@dataclass(frozen=True)
class Notice:
    """`refused` is input that was left out, `warning` needs a look, and `note` records an assumption or a limit."""

    kind: Severity
    code: Code
    subject: str
    text: str
    storm: str = ""  # the site and the start of the one that it is about, as in storms.csv

    def __str__(self) -> str:
        return f"{self.subject}: {self.text} [{self.code}]"


def notices_in(manifest: Mapping[str, Any]) -> list[Notice]:
    """A stored manifest's notices. Those of raindiv 0.1 have no code."""
    return [Notice(**{"code": "uncoded"} | notice) for notice in manifest.get("notices", ())]


def grouped(notices: list[Notice], kinds: tuple[Severity, ...]) -> list[Notice]:
    """The notices of some kinds, in that order, with those that say the same of several subjects as one."""
    subjects: dict[tuple[Severity, Code, str, str], list[str]] = {}
    for kind in kinds:
        for notice in notices:
            if notice.kind == kind:
                subjects.setdefault((kind, notice.code, notice.text, notice.storm), []).append(notice.subject)
    return [Notice(kind, code, some_of(names, 4), text, storm) for (kind, code, text, storm), names in subjects.items()]


def how_many(count: int, thing: str) -> str:
    """A number with its noun.

    >>> how_many(1, "file"), how_many(12, "file")
    ('1 file', '12 files')
    """
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


def some_of(names: list[str], most: int = 3) -> str:
    """The first few of a list that may be long.

    >>> some_of(list("abcde"))
    'a, b, c and 2 more'
    """
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def times(count: int) -> str:
    """How often, in words."""
    return {1: "once", 2: "twice"}.get(count, f"{count} times")
