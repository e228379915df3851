"""The JSON Schema takes what users may write, as the `jsonschema` library judges it."""

import json
import re
import tomllib
from contextlib import suppress

import pytest
from builders import ROOT, cli
from jsonschema import Draft4Validator

import raindiv
from raindiv.campaign.json_schema import json_schema, schema_text
from raindiv.campaign.loading import campaign_from
from raindiv.campaign.schema import FILL_IN
from raindiv.simulation.athens import Simulation
from raindiv.simulation.demo import DEMO

SCHEMA = json_schema()
SMALL = """
name = "small"
[model]
[sites.A]
latitude = 38
longitude = 23.8
altitude_m = 200
gauge.files = "rain.csv"
[constellations.shell]
walker = "53:1584/72/39"
altitude_km = 550
[links.a]
site = "A"
satellite_longitude = 25
frequency_ghz = 20
polarization = "vertical"
[links.b]
site = "A"
satellite_longitude = 9
frequency_ghz = 20
polarization = 0
[diversity.both]
links = ["a", "b"]
"""


def faults(document, schema=SCHEMA):
    return list(Draft4Validator(schema).iter_errors(document))


def keys_of(table):
    """Each key of a table and of those below it, with its schema."""
    for key, schema in table.get("properties", {}).items():
        yield key, schema
        yield from keys_of(schema)
    if isinstance(table.get("additionalProperties"), dict):
        yield from keys_of(table["additionalProperties"])


def small_with(key, value):
    document = table = tomllib.loads(SMALL)
    *above, last = key.split(".")
    for name in above:
        table = table[name]
    table[last] = value
    return document


def test_it_is_draft_4_and_stands_alone():
    Draft4Validator.check_schema(SCHEMA)
    assert not re.search(r'"(\$ref|\$defs|const|prefixItems|null)"|: null', schema_text())


def test_the_published_copy_is_what_the_command_prints():
    published = (ROOT / "docs" / "campaign.schema.json").read_text()
    assert json.loads(published) == SCHEMA, "run: raindiv schema > docs/campaign.schema.json"
    assert json.loads(cli("schema").stdout) == SCHEMA


def test_every_key_has_a_line_of_description_with_its_unit():
    units = {"db": "dB", "km": "km", "m": "metres", "mm": "mm", "h": "mm/h", "s": "seconds", "deg": "degrees"}
    units |= {"ghz": "GHz", "hz": "Hz", "k": "kelvin", "percent": "percent", "hours": "hours"}
    keys = list(keys_of(SCHEMA))
    assert len(keys) > 100
    for key, schema in keys:
        assert re.fullmatch(r".+\.", schema["description"]), key
        if unit := units.get(key.rpartition("_")[2]):
            assert f"in {unit}" in schema["description"], key


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/**/*.toml")), ids=lambda path: path.stem)
def test_the_examples_pass(path):
    assert not faults(tomllib.loads(path.read_text()))


@pytest.mark.parametrize("simulation", [DEMO, Simulation(1, 0, links=1), Simulation(1, 0, links=4, rain="cells")])
def test_a_simulated_campaign_passes(simulation):
    assert not faults(tomllib.loads(simulation.campaign_text()))


def schema_named_by(config):
    directive, name = config.read_text().splitlines()[0].split()
    assert (directive, name) == ("#:schema", "./campaign.schema.json")
    return json.loads((config.parent / name).read_text())


def test_the_starter_passes_the_schema_beside_it_with_its_comments_in_use_too(tmp_path):
    config = raindiv.init(tmp_path)
    assert schema_named_by(config) == SCHEMA
    assert not faults(tomllib.loads(config.read_text()))
    assert not faults(tomllib.loads(re.sub(r"(?m)^# (?=\[|\w+ = )", "", config.read_text())))


def test_a_campaign_from_a_folder_fails_only_where_it_is_to_be_filled_in(tmp_path):
    (raw := tmp_path / "raw").mkdir()
    stamps = [f"2023-07-01 00:{minute:02}" for minute in range(60)]
    (raw / "rain.csv").write_text("time,rain_mm\n" + "".join(f"{t},{n % 4 / 5}\n" for n, t in enumerate(stamps)))
    (raw / "rx.csv").write_text("time,level_db\n" + "".join(f"{t},-40.{n}\n" for n, t in enumerate(stamps)))
    config = raindiv.init(tmp_path, raw=raw)
    assert schema_named_by(config) == SCHEMA
    assert [fault.instance for fault in faults(tomllib.loads(config.read_text()))] == [FILL_IN] * 6
    assert not faults(tomllib.loads(config.read_text().replace(f'"{FILL_IN}"', "20")))


def test_the_examples_in_the_docs_pass():
    """The reference has its examples as single keys, each of which must suit a table that has that key."""
    reference = (ROOT / "docs" / "configuration.md").read_text()
    examples = []
    for text in re.findall(r"`(\w+ = [^`]+)`", reference):
        with suppress(tomllib.TOMLDecodeError):
            examples += tomllib.loads(text).items()
    assert len(examples) > 10
    for key, value in examples:
        assert any(not faults(value, schema) for name, schema in keys_of(SCHEMA) if name == key), (key, value)

    blocks = re.findall(r"```toml\n(.*?)```", reference + (ROOT / "docs" / "planning.md").read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        assert not faults(tomllib.loads(SMALL) | tomllib.loads(block)), block


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sites.A.latitude", "37°58'32\"N"),
        ("sites.A.latitude", " 37.5 n "),
        ("sites.A.longitude", "-3°42′"),
        ("links.a.satellite_longitude", "25E"),
        ("links.a.polarization", "RHCP"),
        ("links.a.polarization", "Vertical"),
        ("links.a.polarization", -4.5),
        ("sites.A.gauge.files", ["a.csv", "b.csv"]),
        ("sites.A.gauge.column", 2),
        ("sites.A.gauge.time_columns", 1),
        ("sites.A.gauge.time_columns", ["date", 2]),
        ("sites.A.gauge.missing_values", -99),
        ("sites.A.gauge.must_fit", "unit"),
        ("constellations.shell.pattern", "star"),
        ("constellations.shell.altitude_km", [550]),
        ("ignore", "notes/*"),
    ],
)
def test_a_shorthand_passes_here_as_it_does_when_loaded(key, value):
    document = small_with(key, value)
    campaign_from(document)
    assert not faults(document)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sites.A.altitude", 200),
        ("sites.A.gauge.colum", "rain"),
        ("modle", {}),
        ("links.a.frequency_ghz", "20"),
        ("sites.A.gauge.wet_only", "yes"),
        ("sites.A.latitude", 100),
        ("sites.A.latitude", "23°47'06\"E"),
        ("sites.A", {"latitude": 38}),
        ("links.a.polarization", "upright"),
        ("links.a.margin_db", 0),
        ("sites.A.gauge.files", []),
        ("sites.A.gauge.files", ""),
        ("sites.A.gauge.must_fit", "column"),
        ("constellations.shell.altitude_km", 55),
        ("diversity.both.links", ["a"]),
        ("diversity.both.links", ["a", "a"]),
    ],
)
def test_a_fault_fails_here_as_it_does_when_loaded(key, value):
    document = small_with(key, value)
    with pytest.raises(raindiv.CampaignError):
        campaign_from(document)
    assert faults(document)
