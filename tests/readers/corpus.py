"""Seeded files whose headers are as varied as real ones, each with its truth.

`released.json` says which of them each release read right. To write it again, give this script each release's source:

    python tests/readers/corpus.py 0.1.0=FOLDER 0.2.0=FOLDER
"""

import json
import random
import subprocess
import sys
import tempfile
import zlib
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path

COUNT = 1500
RELEASED = Path(__file__).with_name("released.json")

RAIN = """rain|Rain|RAIN|rainfall|Rainfall|precip|Precipitation|PRCP|pcp|RR|Niederschlag|Regen|pluie|Précipitations
|Lluvia|Pioggia|chuva|Βροχή|neerslag|nederbörd|opad|Осадки|降水量|rain gauge|TBRG|tipping bucket rain
|P|value""".replace("\n", "")
BESIDE_RAIN = """calibrated|corrected|accurate|separate|raw|QC ok|30 cm|at 2 m|in Athens|S|N|north|South|Windsor|Templin
|High Peak|Max Planck|Snowdon|RG1|gauge 2|A|B2|1|total|Tot|sum|amount|interval|liquid|heated|200cm2|ARG100|Pluvio2
|TE525|roof|level 3|since last|mast|CM|D|moderate|integrated|from logger|generated|outdoor""".replace("\n", "")
LABELS = [
    "(RG1)",
    "(Davis)",
    "(north)",
    "[A]",
    "(ch. 2)",
    "(TE525MM)",
    "(0.2 mm/tip)",
    "(corr.)",
    "(2 m agl)",
    "(SN 4471)",
]
# How each spelling is written, its size in mm and the seconds that it is over.
AMOUNTS = [("mm", 1)] * 8 + [("MM", 1), ("millimetres", 1), ("l/m2", 1), ("kg m-2", 1), ("in", 25.4), ("in", 25.4)]
AMOUNTS += [("inch", 25.4), ("inches", 25.4), ("cm", 10), ("0.1 mm", 0.1), ("mm/interval", 1), ("mm/Messung", 1)]
RATES = [("mm/h", 1, 3600)] * 4 + [("mm/hr", 1, 3600), ("mm h-1", 1, 3600), ("mmph", 1, 3600), ("in/hr", 25.4, 3600)]
RATES += [("mm/min", 1, 60), ("mm/ώρα", 1, 3600), ("mm/óra", 1, 3600), ("mm/Std", 1, 3600), ("mm/day", 1, 86_400)]
RATE_NAMES = ["rain rate", "RainRate", "rainrate", "Intensity", "rain intensity", "Regenrate", "Ένταση βροχής", "rain"]
COUNTER_NAMES = ["daily", "today", "cumulative", "accumulated", "total", "counter", "since 9am", "storm", "day", ""]
LEVEL = """level|Level|Rx level|beacon|Beacon power|RxPower|signal|RSSI|Pegel|copolar|V-band level|Ka V|level V pol|AGC
|amplitude|Q-band|power|C/N0|EsNo|Alphasat 19.7|niveau|Magnitude|ch1|W-band level|level I|lin pol level""".replace(
    "\n", ""
)
LEVEL_UNITS = ["dB", "dBm", "dBm", "dBW", "dBmV", "dBuV", "dBHz", "dB-Hz", "dBFS", "DBM", "", "", ""]
TIMES = ["time", "Time", "timestamp", "TIMESTAMP", "Date Time", "datetime", "time_utc", "Time (UTC)", "Zeit", "Fecha"]
TIMES += ["Time (from GPS)", "logger time", "date", "GPS time", "valid", "observed_at", "t", "Restart-safe time"]
FORMS = ["%Y-%m-%d %H:%M:%S"] * 3 + ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H%M%S"]
FORMS += ["%d.%m.%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "unix", "unix ms", "excel"]
OTHERS = {
    "Temp (°C)": "{x:.1f}", "RH %": "61", "battery_V": "12.6", "WindSpeed": "{x:.1f}", "pressure_hPa": "1013.2",
    "RECORD": "{n}", "station": "Kea", "timezone": "Europe/Athens", "status": "OK", "snow_depth (mm)": "0",
    "Taupunkt": "{x:.1f}", "id": "{n}", "lat": "37.97", "ET (mm)": "0.01", "freq_hz": "14499999{x:.0f}",
}  # fmt: skip
TITLES = [[], [], [], ["Station Kea"], ["# exported 2024-02-20", "# times are in UTC"], ["Site,Kea", "Height,12"]]


def tips_of(rng, count):
    """Showers that swell and die away, in tips."""
    tips = [0] * count
    for _ in range(rng.randint(1, 6)):
        start, length, strength = rng.randrange(3, count - 30), rng.randint(3, 24), rng.choice([1, 2, 4, 9])
        for n in range(length):
            tips[start + n] += round(strength * rng.lognormvariate(0, 0.6) * min(n + 1, length - n, 3) / 3)
    return tips


def named(rng, words, unit):
    """A column's name, and the unit if it is to stand in a row of its own."""
    name = rng.choice([" ", "_"]).join(filter(None, words))
    if not unit:
        return name, ""
    style = rng.choice(["({})", "({})", "[{}]", "word", "word first", "row"])
    if style == "row":
        return name, unit
    if style.startswith("word"):
        order = [*words, unit] if style == "word" else [words[0], unit, *words[1:]]
        return "_".join(filter(None, order)).replace(" ", "_").replace("/h", "_h"), ""
    return f"{name} {style.format(unit)}", ""


def counted(rng, tips, times):
    """A counter that runs on, or starts again each day or hour."""
    period_h, hour = rng.choice([(0, 0), (0, 0), (24, 0), (24, 0), (24, 9), (24, 7), (1, 0)])
    if not period_h:
        return list(accumulate(tips, initial=rng.choice([0, 1234])))[1:]
    totals, last = [], None
    for count, time in zip(tips, times, strict=True):
        period = (time - datetime(2000, 1, 1, hour, 0, 1)) // timedelta(hours=period_h)
        totals.append(count + (totals[-1] if period == last else 0))
        last = period
    return totals


def gauge_column(rng, times, step_s):
    tips, quantity, keys = tips_of(rng, len(times)), rng.choice(["depth"] * 4 + ["rate", "counter", "counter"]), {}
    (unit, size_mm), per_s = rng.choice(AMOUNTS + [("", 1)] * 5), step_s
    words = [rng.choice(RAIN.split("|")), rng.choice(BESIDE_RAIN.split("|") + [""] * 25)]
    if quantity == "rate":
        words[0], (unit, size_mm, per_s) = rng.choice(RATE_NAMES), rng.choice([*RATES, ("", 1, 3600)])
    elif quantity == "counter":
        words.insert(rng.randrange(2), rng.choice(COUNTER_NAMES))
    bucket_mm = 0.254 if size_mm == 25.4 else rng.choice([0.2, 0.2, 0.1, 0.5, 0.254 if size_mm == 1 else 0.2])
    if quantity != "rate" and rng.random() < 0.08:
        unit, size_mm, keys = rng.choice(["tips", "counts", ""]), bucket_mm, {"bucket_mm": bucket_mm}
    name, unit_cell = named(rng, words, unit)
    name += f" {rng.choice(LABELS)}" if rng.random() < 0.15 and bucket_mm == 0.2 else ""
    counts = counted(rng, tips, times) if quantity == "counter" else tips
    cells = [f"{count * bucket_mm / size_mm * per_s / step_s:.7g}" for count in counts]
    return name, unit_cell, cells, keys, {"total_mm": bucket_mm * sum(tips)}


def beacon_column(rng, times, _):
    clear_db, depth_db = rng.choice([-60.3, -42.1, -101.5, 13.9, 48.2, 7.5]), rng.uniform(1, 7)
    levels = [round(clear_db + rng.gauss(0, 0.1) - depth_db / (1 + ((n - 90) / 9) ** 2), 2) for n in range(len(times))]
    name, unit_cell = named(rng, [rng.choice(LEVEL.split("|"))], rng.choice(LEVEL_UNITS))
    return name, unit_cell, list(map(str, levels)), {}, {"min_db": min(levels), "max_db": max(levels)}


def stamp(time, form):
    seconds = (time - datetime(1970, 1, 1)).total_seconds()
    counts = {"unix": f"{seconds:.0f}", "unix ms": f"{seconds:.0f}000", "excel": f"{seconds / 86_400 + 25_569:.8f}"}
    return counts.get(form) or time.strftime(form)


def sample(seed):
    """A file's bytes, the keys that it comes with, and what `inspect` should say of it."""
    rng = random.Random(seed)
    is_gauge = rng.random() < 0.75
    step_s = rng.choice([60, 300, 600, 600, 600, 900, 3600] if is_gauge else [1, 1, 1, 10, 60])
    start = datetime(rng.randint(2009, 2025), rng.randint(1, 12), rng.randint(13, 26), rng.choice([0, 0, 5, 20]))
    times = [start + timedelta(seconds=step_s * n) for n in range(1, rng.choice([145, 289, 433]))]
    name, unit_cell, cells, keys, truth = (gauge_column if is_gauge else beacon_column)(rng, times, step_s)
    time_name, form = rng.choice(TIMES), rng.choice(FORMS)
    others = rng.sample(list(OTHERS), rng.choice([0, 0, 0, 1, 2, 4]))
    others = [other for other in others if other != "timezone" or "utc" in time_name.lower()]
    columns = [(name, unit_cell, cells)] + [
        (other, "", [OTHERS[other].format(n=n, x=rng.uniform(10, 20)) for n in range(len(times))]) for other in others
    ]
    rng.shuffle(columns)
    columns.insert(0, (time_name, "-", [stamp(time, form) for time in times]))
    if rng.random() < 0.15:
        keys["column"] = name
    mark, head = rng.choice(",,;\t"), [[column[0] for column in columns]]
    if rng.random() < 0.12:
        head = [["TOA5", "Kea", "CR1000"], *head, ["TS", *(column[1] for column in columns[1:])]]
        head.append(["", *("Smp" if column[0] != name else rng.choice(["Smp", "Tot", ""]) for column in columns[1:])])
    else:
        head = [line.split(",") for line in rng.choice(TITLES)] + head + [[c[1] for c in columns]] * bool(unit_cell)
    rows = zip(*(column[2] for column in columns), strict=True)
    text = "".join(mark.join(row) + "\n" for row in (*head, *rows))
    truth |= {"start": f"{times[0]:%FT%T}+00:00", "end": f"{times[-1]:%FT%T}+00:00", "step_s": step_s, "bad_rows": 0}
    return text.encode(), keys, truth


def is_right(facts, truth):
    def agrees(found, true):
        return found == true if isinstance(true, str) else found is not None and abs(found - true) <= 0.011

    return all(agrees(facts.get(key), true) for key, true in truth.items())


def checksum():
    """Of all the files, so that the stored answers are known to be about these."""
    return zlib.crc32(b"".join(sample(seed)[0] for seed in range(COUNT)))


_INSPECT_ALL = """
import json, sys
from pathlib import Path
from raindiv.readers.inspection import inspect_file
for line in sys.stdin:
    path, keys = json.loads(line)
    try:
        print(json.dumps(inspect_file(Path(path), keys)))
    except Exception as error:
        print("{}")
"""


def read_right_by(source, folder):
    samples = [sample(seed) for seed in range(COUNT)]
    for seed, (content, _, _) in enumerate(samples):
        (folder / f"{seed}.csv").write_bytes(content)
    jobs = "".join(json.dumps([str(folder / f"{n}.csv"), keys]) + "\n" for n, (_, keys, _) in enumerate(samples))
    done = subprocess.run([sys.executable, "-c", _INSPECT_ALL], input=jobs, cwd=source, capture_output=True, text=True)
    found = zip(map(json.loads, done.stdout.splitlines()), samples, strict=True)
    return "".join(str(int(is_right(facts, truth))) for facts, (_, _, truth) in found)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sources = dict(argument.split("=") for argument in sys.argv[1:])
        right = {release: read_right_by(source, Path(scratch)) for release, source in sources.items()}
    RELEASED.write_text(json.dumps({"checksum": checksum(), "read_right": right}, indent=1) + "\n")
