"""What raindiv owes a campaign under each simulated fault. `benchmarks/faults.py` uses this too."""

import numpy as np
import pandas as pd
from builders import NO_FAULTS, run, table

PERCENTS = np.array([1, 0.3, 0.1, 0.03])
# These faults hide the truth, so a notice is owed in its place. The first kind also owes a band that holds it.
BANDED = {"slow_relock": "gap_in_rain", "power_cut": "gap_in_rain", "days_off": "gap_in_rain", "blackout": "unwatched"}
NOTICED = {
    "wrong_clock": "clock_offset",
    "volts": "not_decibels",
    "amplitude": "not_decibels",
    "carrier_to_noise": "sky_noise",
    "hung_logger": "unwatched",
    "copied_files": "repeated_data",
}
TOO_SHALLOW = {"shallow_link", "shallow_storm"}  # power control is owed either
RIGHT_OR_NOTICED = {
    **dict.fromkeys(("snow", "modem_off", "gale", "wet_feed"), "dry_fade"),
    "endless_rain": "little_clear_sky",
    "auto_range": "shallow_storm",
}


def trial(station, fault, folder):
    """A row for each quantile: whether what is owed holds, and whether it is too low in silence. And the outcome."""
    config = station.write(folder)
    config.write_text(config.read_text() + "[operations]\nworkers = 1\n")
    outcome = run(config)
    codes = {notice.code for notice in outcome.notices}
    warned = {notice.code for notice in outcome.notices if notice.kind != "note"} - NO_FAULTS
    found, rows = table(outcome, "quantiles", source="measured").set_index(["name", "percent"]), []
    for name, truths_db in station.true_quantiles_db(PERCENTS).items():
        for percent, true_db in zip(PERCENTS, truths_db, strict=True):
            row = found.loc[name, percent] if (name, percent) in found.index else None
            allowed_db = max(0.5, 0.06 * true_db) * (1 if station.step_s == 1 else 2)
            error_db = np.nan if row is None else row["attenuation_db"] - true_db
            past_range = true_db > station.keys.get("dynamic_range_db", np.inf) - allowed_db
            right = abs(error_db) <= allowed_db or (row is None and past_range)
            if fault in BANDED:
                held = row is None or (row["low_db"] <= true_db and not true_db > row["high_db"])
                holds = right or (held and BANDED[fault] in codes)
            elif fault == "power_control":
                holds = bool(TOO_SHALLOW & warned)
            elif fault == "thermostat":  # its swing stays in the record
                holds = abs(error_db) <= allowed_db + 0.5 and "sun_outage" not in codes
            elif fault in NOTICED:
                holds = NOTICED[fault] in warned
            else:
                holds = right or RIGHT_OR_NOTICED.get(fault) in warned
            low = error_db < -max(2, 0.25 * true_db) and not warned
            rows.append((fault, name, percent, true_db, error_db, holds, low, " ".join(sorted(warned))))
    columns = ["fault", "name", "percent", "true_db", "error_db", "holds", "low_in_silence", "warned"]
    return pd.DataFrame(rows, columns=columns), outcome
