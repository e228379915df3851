"""Files of element sets: every form gives the same satellites, and damage is named and costs only itself."""

import json
import random

import made_orbits
import numpy as np
import pytest
from builders import cli
from made_orbits import as_csv, as_json, as_tle, as_xml, record

from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError
from raindiv.orbits.choosing import Choice, chosen_fleet
from raindiv.orbits.elements import fly
from raindiv.readers.elements.files import read_elements

RECORDS = made_orbits.shell(53, 6, 3, 1, 550, first=40_001)
TLE = as_tle(RECORDS)


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "elements").write_bytes(text.encode(encoding))
        return read_elements(tmp_path / "elements")

    return from_text


def places_km(satellites):
    return fly(satellites, 2_461_191.0, np.array([0.0, 40_000]))[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        TLE.replace("\n", "\r\n"),
        TLE.replace("\n", "  \r\r"),
        TLE.replace("SAT-", "0 SAT-").rstrip(),
        "".join(line for line in TLE.splitlines(True) if not line.startswith("SAT")),
        as_csv(RECORDS),
        (as_csv(RECORDS[:2]) + "  \n" + as_csv(RECORDS[2:])).replace(",", ";"),
        as_csv(RECORDS).replace(",0.0001,", ",.1E-3,").replace(".000000,", "Z,"),
        as_json(RECORDS).replace("12:00:00.000000", "14:00:00+02:00"),
        json.dumps([{key: str(value) for key, value in each.items()} for each in RECORDS], indent=1),
        as_json([each | {"NORAD_CAT_ID": 800_000_000 + n} for n, each in enumerate(RECORDS)]),
        as_json([each | {"NORAD_CAT_ID": 99_999} for each in RECORDS]),
        as_xml(RECORDS),
    ],
    ids=range(12),
)
def test_every_form_gives_the_same_satellites(read, text, encoding):
    found = read(text, encoding)
    assert not found.faults and not found.repeats
    assert places_km(found.satellites) == pytest.approx(places_km(read(TLE).satellites), abs=0.01)


@pytest.mark.parametrize(
    ("name", "count"),
    [("oneweb.tle", 651), ("o3b.tle", 28), ("starlink_sample.tle", 212), ("oneweb_omm.json", 12), ("alphasat.tle", 1)],
)
def test_real_files_are_read_whole(shared, name, count):
    facts = inspect_file(shared / "data" / "orbits" / name, {})
    assert (facts["satellites"], facts["usable"], facts["bad_rows"]) == (count, count, 0)


def with_line(text, number, change):
    lines = text.splitlines()
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def third(form, **fields):
    return form([*RECORDS[:2], RECORDS[2] | fields, *RECORDS[3:]])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (with_line(TLE, 9, lambda line: line.replace(" 53.", " 54.")), 9, "line 2 of SAT-40003 fails its checksum"),
        (with_line(TLE, 9, lambda line: line.replace("53.0", "53.O")), 9, "does not belong"),
        (with_line(TLE, 8, lambda line: line[:60]), 8, "60 characters"),
        (with_line(TLE, 9, lambda _: TLE.splitlines()[2]), 9, "different satellites"),
        (with_line(TLE, 8, lambda _: ""), 7, "lacks line 1"),
        (with_line(TLE, 9, lambda _: ""), 7, "lacks line 2"),
        (third(as_tle, MEAN_MOTION=17.2), 8, "SAT-40003"),
        (third(as_csv, INCLINATION=190), 4, "impossible"),
        (third(as_csv, MEAN_MOTION=-15), 4, "impossible"),
        (third(as_csv, ECCENTRICITY=1), 4, "impossible"),
        (third(as_csv, MEAN_ANOMALY="nan"), 4, "no number"),
        (third(as_csv, MEAN_ANOMALY="1,5"), 4, "18 cells"),
        (third(as_csv, EPOCH="2026-05-30"), 4, "EPOCH"),
        (third(as_json, MEAN_MOTION=None), 1, "record 3 (SAT-40003): it has no MEAN_MOTION"),
        (third(as_json, EPHEMERIS_TYPE=4), 1, "SGP4-XP"),
        (third(as_json, MEAN_ELEMENT_THEORY="DSST"), 1, "DSST"),
        (third(as_xml, BSTAR=""), 8, "BSTAR"),
    ],
    ids=range(17),
)
def test_a_damaged_record_is_named_with_its_line(read, text, line, words):
    found = read(text)
    (fault,) = found.faults
    assert fault.line == line and words in fault.cause
    assert [each.number for each in found.satellites] == [40_001, 40_002, 40_004, 40_005, 40_006]


@pytest.mark.parametrize("form", [as_tle, as_csv, as_json, as_xml])
def test_no_damage_gives_a_traceback_and_no_cut_a_wrong_satellite(read, form):
    text, rng = form(RECORDS), random.Random(1)
    right_km = places_km(read(text).satellites)
    for _ in range(150):
        at = rng.randrange(len(text))
        try:
            read(text[:at] + rng.choice(["", "\0", "9e999", '"', "<", "\n", "é", ",", "-"]) + text[at + 1 :])
            kept = read(text[:at]).satellites
        except DataError:
            continue
        assert places_km(kept) == pytest.approx(right_km[:, : len(kept)])


@pytest.mark.parametrize(
    "text", ["", "No GP data found", "<html>403</html>", '<!DOCTYPE a [<!ENTITY b "c">]><ndm><MEAN_MOTION/></ndm>']
)
def test_a_file_with_no_sound_record_is_refused(read, text):
    with pytest.raises(DataError):
        read(text)


def test_a_satellite_counts_once_by_its_newest_record(read):
    later = RECORDS[0] | {"EPOCH": "2026-05-31T00:00:00", "OBJECT_NAME": "RENAMED"}
    found = read(as_json([later, *RECORDS, RECORDS[1]]))
    assert found.repeats == 2 and [each.name for each in found.satellites][:2] == ["RENAMED", "SAT-40002"]


@pytest.mark.parametrize(
    ("choice", "left", "words"),
    [
        (Choice(), 8, ["30 days", "2 at 350 km, 6 at 55", "`min_altitude_km`", "debris"]),
        (Choice(lowest_km=440), 6, ["30 days"]),
        (Choice(["* [dtc]", 2, "3", "sat-4000?"], highest_km=300), 0, []),
        (Choice(["* [dtc]", 2, "3"]), 6, []),
        (Choice(["SAT"], 440), 6, ["matches no satellite"]),
    ],
)
def test_satellites_are_chosen_by_name_and_height(read, choice, left, words):
    odd = [
        record(1, 350, OBJECT_NAME="X [DTC]"),
        record(2, 350, OBJECT_NAME="X DEB"),
        record(3, EPOCH="2026-03-01T00:00"),
    ]
    fleet, remarks = chosen_fleet(read(as_json([*RECORDS, *odd])).satellites, choice)
    said = " ".join(remark.text for remark in remarks)
    assert len(fleet.satellites if fleet else ()) == left
    assert all(word in said for word in words) and bool(said) == bool(words)


def test_inspect_names_the_damage(tmp_path):
    (tmp_path / "a.txt").write_text(with_line(TLE, 8, lambda line: line[:60]))
    done = cli("inspect", tmp_path / "a.txt")
    assert done.returncode == 3 and "line 8: line 1 of SAT-40003" in done.stdout
    assert "2026-05-30T12:00:00" in done.stdout and "[constellations.NAME]" in done.stdout
