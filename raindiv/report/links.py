"""Where in the report each notice leads."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from raindiv.messages.notices import Code, Notice
from raindiv.results.storms.telling import storm_key
from raindiv.store.files import fingerprint

_SECTIONS: dict[str, tuple[Code, ...]] = {
    "episodes": (
        "gap_in_rain", "dry_fade", "gain_step", "sun_outage", "not_rain", "tracking", "marks_unused", "value_withheld",
        "shallow_storm", "shallow_link", "unwatched", "repeated_data",
    ),
    "rain": ("gauge_refused", "gauge_scale", "gauge_gaps", "short_rain_record", "rain_from_map"),
    "reading": ("reading_assumed", "reading_doubt"),
    "exceedance": (
        "upside_down", "range_estimated", "noise_floor", "not_decibels", "sky_noise", "not_applicable", "above_rain",
        "low_elevation", "tropics", "high_frequency", "extrapolated",
    ),
    "gain": ("clock_offset", "models_disagree", "unsafe_model", "mended_correlation", "law_jump"),
    "dynamics": ("filtered_fades",),
    "scaling": ("scaled",),
    "calibration": ("no_calibration", "calibration_doubt"),
    "joint_rain": ("no_joint_rain",),
    "geometry": ("angles_disagree", "polarization_skew", "no_satellite", "constellation_doubt", "satellites_left_out"),
}  # fmt: skip
_OF_THE_RECORD = "calendar"  # every other code is about files, gaps or gauge flags
MOST_LISTED = 300  # storms on the page; storms.csv has them all


def listed_storms(storms: pd.DataFrame) -> pd.DataFrame:
    """The table `storms` with the column `anchor`, which is empty but for those that the report lists.

    They are those for review and then the deepest, by any link or witness.
    """
    by_row = [storm_key(site, start) for site, start in zip(storms["site"], storms["start"], strict=True)]
    keys = pd.Series(by_row, index=storms.index, dtype=str)
    depth_db = storms[["peak_db", "expected_db"]].astype(float).max(axis=1).fillna(0)
    weight = depth_db.where(~storms["review"].astype(bool), np.inf).groupby(keys).max()
    anchors = {key: _anchor(str(key)) for key in weight.nlargest(MOST_LISTED).index}
    return storms.assign(anchor=[anchors.get(key, "") for key in keys])


def _anchor(key: str) -> str:
    return f"storm-{fingerprint(key)[:10]}"


def anchor_of(notice: Notice, listed: Collection[str]) -> str:
    """The storm that it speaks of, or else its section. `listed` are the storms' anchors."""
    if notice.storm and _anchor(notice.storm) in listed:
        return _anchor(notice.storm)
    return next((key for key, codes in _SECTIONS.items() if notice.code in codes), _OF_THE_RECORD)
