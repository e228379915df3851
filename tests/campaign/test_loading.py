import pytest
from builders import ROOT, cli, edit, link, site, write_campaign

from raindiv import CampaignError, init
from raindiv.campaign.loading import load_campaign
from raindiv.campaign.schema import Campaign


@pytest.fixture
def config(tmp_path):
    return write_campaign(tmp_path, site(), link("a"), link("b", satellite=9), '[diversity.g]\nlinks = ["a", "b"]\n')


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("altitude_m", "altitude", "line 11: sites.A.altitude: unknown key; did you mean `altitude_m`"),
        ("sigma", "sigm", "sites.A.rain.sigm: unknown key; did you mean `sigma`"),
        ("[model]", "[modle]", "did you mean `model`"),
        ("frequency_ghz = 20\n", "", "links.a.frequency_ghz: missing; add `frequency_ghz` under [links.a]"),
        ("frequency_ghz = 20", 'frequency_ghz = "20"', "without quotes"),
        ("frequency_ghz = 20", "frequency_ghz = 19701", "less than or equal to 1000"),
        ("frequency_ghz = 20", "frequency_ghz = nan", "finite"),
        ("frequency_ghz = 20", "frequency_ghz = 19,7", "decimals a point"),
        ('"vertical"', '"upright"', 'write "vertical"'),
        ('site = "A"', 'site = "a"', "no site is called 'a'; did you mean `A`"),
        ('["a", "b"]', '["a", "c"]', "no link is called 'c'"),
        ('["a", "b"]', '["a", "a"]', "twice"),
        ('["a", "b"]', str(list(map(str, range(33)))), "2 to 32 links"),
        ("diversity.g", "diversity.a", "rename one"),
        ("satellite_longitude = 9", "satellite_longitude = -120", "below the horizon"),
        ("satellite_longitude = 9", "elevation_deg = 40", "both `elevation_deg` and `azimuth_deg`"),
        ("longitude = 23.785", 'longitude = "23°47\'06\\"N"', "takes E or W"),
        ("rain = {", 'gauge = { files = "x", timezone = "Athens" }\n#', 'such as "Europe/Athens"'),
        ("rain = {", 'gauge = { files = "x" }\nrain = {', "remove one"),
        ('processed = "processed"', 'processed = "."', "holds the raw folder"),
    ],
)
def test_a_fault_names_the_key_and_the_mend(config, old, new, words):
    edit(config, old, new)
    with pytest.raises(CampaignError) as error:
        load_campaign(config)
    assert words in str(error.value) and str(config) in str(error.value)


def test_a_wrong_file_exits_with_2(config):
    edit(config, "altitude_m", "altitude")
    assert cli("run", config).returncode == cli("predict", config.with_name("absent.toml")).returncode == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_survives_windows(config, encoding):
    edit(config, "latitude = 37.9756", 'latitude = "37°58\'32\\"S"')
    config.write_bytes(config.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_campaign(config).sites["A"].latitude == pytest.approx(-37.975556)


def test_given_angles_win(config):
    edit(config, "satellite_longitude = 9", "satellite_longitude = 9\nelevation_deg = 30\nazimuth_deg = 154")
    assert load_campaign(config).look("b") == (30, 154)


def test_the_examples_and_the_starter_are_valid(tmp_path):
    assert all(load_campaign(path).sites for path in [*ROOT.glob("configs/**/*.toml"), init(tmp_path)])
    with pytest.raises(CampaignError, match="exists"):
        init(tmp_path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/**/*.toml")), ids=lambda path: path.stem)
def test_the_settings_that_a_manifest_keeps_are_a_campaign_again(path):
    """They hold every default, which no check may take for a key that the user gave."""
    campaign = load_campaign(path)
    assert Campaign.model_validate_json(campaign.model_dump_json()).model_dump() == campaign.model_dump()
