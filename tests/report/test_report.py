import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import edit, run, watched

from raindiv.simulation.athens import Simulation

NAME = "<img src=x onerror=alert(1)><b>$x^$ & Ω"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    config = Simulation(12, seed=2, links=3, rain="cells").write(tmp_path_factory.mktemp("report"))
    edit(config, "Athens (simulated)", NAME)
    edit(config, "diversity.orbital", 'diversity."=cmd|</td><script>alert(1)</script>/../x"')
    return run(config, figures=True).results


def test_the_report_in_a_browser(results, browser):
    with browser.new_page(viewport={"width": 400, "height": 800}) as page:
        complaints, requests = watched(page)
        page.goto((results / "report.html").as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert not complaints and [url for url in requests if not url.startswith("data:")] == [page.url]
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        assert page.inner_text("h1") == NAME and page.locator("script, h1 *").count() == 0
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth).length")
            == page.locator("img").count()
            > 12
        )
        assert all(
            words in page.inner_text("header") for words in ("Simulated data", "99.99 %", "with diversity", "fits best")
        )
        targets = page.evaluate("[...document.querySelectorAll('li a')].map(link => link.hash)")
        assert targets and all(page.locator(target).count() == 1 for target in targets)
        assert page.locator("header img").get_attribute("alt") == "With and without diversity"
        assert "supports no calibration" in page.inner_text("#calibration")


def test_a_click_on_a_point_leads_to_its_storm(results, browser):
    """The point is found by its colour in the drawing, so that the link must lie where the figure has it."""
    from PIL import Image

    rows = pd.read_csv(results / "storms.csv").query("name == 'kasat' and status == 'agrees'")
    pixels = np.asarray(Image.open(results / "figures" / "storms_kasat.png"))
    ys, xs = np.nonzero((pixels == (0, 114, 178)).all(axis=2))
    rightmost = xs.argmax()
    with browser.new_page() as page:
        page.goto((results / "report.html").as_uri())
        assert page.evaluate("document.body.scrollHeight") < 1500  # the answer, and the questions folded
        page.get_by_text("Can the record be trusted?").click()
        (image := page.locator("img[alt^='kasat: each storm']")).scroll_into_view_if_needed()
        box = image.bounding_box()
        scale = box["width"] / pixels.shape[1]
        page.mouse.click(box["x"] + scale * xs[rightmost], box["y"] + scale * ys[rightmost])
        wettest = rows["start"][rows["rain_mm"].idxmax()]
        assert wettest[:16].replace("T", " ") in page.locator("tr:target").inner_text()
        assert page.locator("tr:target").is_visible()


def test_a_notice_opens_the_question_that_it_leads_to(results, browser):
    with browser.new_page() as page:
        page.goto((results / "report.html").as_uri())
        page.locator("header li a").first.click()
        page.locator(":target").wait_for(state="visible")
        assert page.locator(".question[open]").count() == 1


def test_names_stay_text_in_files(results):
    assert "\n'=cmd|" in (results / "quantiles.csv").read_text()
    figures = list((results / "figures").iterdir())
    assert {path.with_suffix(".svg") for path in figures} | {path.with_suffix(".png") for path in figures} == set(
        figures
    )
    assert all("simulated" in path.read_text() for path in figures if path.suffix == ".svg")
    assert (results / "report.html").stat().st_size < 5e6


def test_stored_netcdf_passes_the_cf_checker(results):
    stored = [
        results / "statistics.nc",
        results.parent / "gauges" / "NTUA.nc",
        results.parent / "beacons" / "kasat" / "2023-07-02.nc",
    ]
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run([checker, "--test", "cf:1.11", *stored], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("All tests passed") == 3, done.stdout
