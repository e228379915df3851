import os
import shutil
import signal
from pathlib import Path

import pytest
from builders import run

import raindiv.orchestration  # noqa: F401 - turns Prefect's telemetry off before anything imports it
from raindiv.simulation.athens import Simulation

SHARED = Path(__file__).resolve().parents[2] / "shared"
os.environ.pop("PREFECT_API_URL", None)
# A shell's background job ignores Ctrl-C's signal, and so would every process that a test means to stop with it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """Reference values and other people's measurements, which are not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data is not at ../shared")
    return SHARED


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Twelve simulated days of two links and a gauge, run once. Tests must not change it."""
    config = Simulation(12, seed=2, rain="cells").write(tmp_path_factory.mktemp("finished"))
    config.write_text(config.read_text() + "\n[operations]\nworkers = 1\n")
    run(config)
    return config


@pytest.fixture
def campaign(finished, tmp_path):
    """A copy of `finished`, to change at will."""
    shutil.copytree(finished.parent, tmp_path / "campaign")
    return tmp_path / "campaign" / "campaign.toml"


@pytest.fixture
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium, args=quiet) as found:
        yield found


@pytest.fixture
def tables_only(monkeypatch):
    """For hundreds of runs that are about measurement: no simulated switching and no page, which take a third."""
    monkeypatch.setattr("raindiv.results.simulated_dynamics.add_beside_records", lambda *_: None)
    monkeypatch.setattr("raindiv.pipeline.publish.answers", lambda _: {})
    monkeypatch.setattr("raindiv.pipeline.publish.render_page", lambda *_: "")
