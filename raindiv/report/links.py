"""Where in the report each notice leads."""

import pandas as pd

from raindiv.notices import Code, Notice
from raindiv.results.quality.episode_list import with_seconds
from raindiv.store.files import fingerprint

_SECTIONS: dict[str, tuple[Code, ...]] = {
    "episodes": (
        "gap_in_rain", "dry_fade", "gain_step", "sun_outage", "not_rain", "tracking", "marks_unused", "value_withheld",
    ),
    "rain": ("gauge_refused", "gauge_scale", "short_rain_record", "rain_from_map", "reading_assumed"),
    "exceedance": (
        "upside_down", "range_estimated", "noise_floor", "not_decibels", "sky_noise", "not_applicable", "above_rain",
        "low_elevation", "tropics", "extrapolated",
    ),
    "gain": ("clock_offset", "models_disagree", "unsafe_model", "mended_correlation", "law_jump"),
    "calibration": ("no_calibration", "calibration_doubt"),
    "joint_rain": ("no_joint_rain",),
    "geometry": ("angles_disagree", "polarization_skew"),
}  # fmt: skip
_OF_THE_RECORD = "calendar"  # every other code is about files, gaps or gauge flags
MOST_LISTED = 300


def listed_in_doubt(episodes: pd.DataFrame) -> pd.DataFrame:
    """The longest episodes in doubt, in their own order, each with an anchor."""
    rows = with_seconds(episodes[~episodes["sure"].astype(bool)])
    seconds = rows.pop("end_s") - rows.pop("start_s")
    anchors = [
        f"episode-{fingerprint(*key)[:10]}" for key in zip(rows["name"], rows["start"], rows["rule"], strict=True)
    ]
    return rows.assign(seconds=seconds, anchor=anchors).nlargest(MOST_LISTED, "seconds").sort_index()


def anchor_of(notice: Notice, in_doubt: pd.DataFrame) -> str:
    """The longest episode that it speaks of, or else its section."""
    if notice.code in ("gap_in_rain", "dry_fade"):
        rows = in_doubt[(in_doubt["verdict"] == "dry_fade") == (notice.code == "dry_fade")]
        rows = rows[[f"{notice.subject},".startswith(f"{name},") for name in rows["name"]]] if len(rows) else rows
        if len(rows):
            return str(rows["anchor"].iloc[rows["seconds"].argmax()])
    return next((key for key, codes in _SECTIONS.items() if notice.code in codes), _OF_THE_RECORD)
