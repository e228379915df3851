"""What the figures and tables must not get wrong."""

import numpy as np
import pandas as pd
from builders import fade, link, run, site, write_campaign, write_series

from raindiv.campaign.loading import load_campaign
from raindiv.report import cells
from raindiv.report.figures import canvas, curves, events
from raindiv.report.sections import Content, fades
from raindiv.store.files import readable_slug
from raindiv.store.result_files import read_csv
from raindiv.store.workspace import Layout


def test_an_event_across_midnight_is_drawn_whole_and_once_and_an_empty_figure_is_a_sentence(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, 4 * 8640)
    write_series(tmp_path / "raw" / "a", -40 - fade(4 * 86_400, 2 * 86_400 - 300, 3000, 9)[::10] + noise, step_s=10)
    links = link("a", 'beacon = { files = "a" }'), link("b", 'beacon = { files = "none" }')
    outcome = run(config := write_campaign(tmp_path, site(), *links))
    campaign, layout = load_campaign(config), Layout(tmp_path / "processed")
    first, *others = events.largest_days(campaign, {"days": read_csv(outcome.results / "days.csv")}, {}, layout)
    chart = events.day_chart(campaign, first, {}, layout)
    drawn_db = chart.panels[1].lines[0].y
    assert chart.title.endswith("2023-07-02 to 2023-07-03") and first + 1 not in others
    assert np.nanmax(drawn_db) > 8.5 and drawn_db[-1] < 0.6
    page = (outcome.results / "report.html").read_text()
    assert "Attenuation on b, as predicted.</b> Nothing was measured" in page


def test_bands_and_rain_curves_run_to_the_end(finished):
    results = finished.parent / "processed" / "results"
    tables = {
        name: pd.read_csv(results / f"{name}.csv") for name in ("exceedance", "quantiles", "limits", "rain", "sites")
    }
    lines = {line.label: line for line in curves.exceedance_chart("kasat", ["kasat"], 1, tables).panels[0].lines}
    assert lines["95 % band"].y.min() <= lines["measured"].y[lines["measured"].y > 0].min()
    content = Content(load_campaign(finished), tables, {}, {}, None, Layout(results.parent))
    for line in fades.rain(content).charts[0].panels[0].lines:
        assert (line.y[~np.isnan(line.x)].min() == 0.001) == (not line.label.startswith("gauge"))


def test_a_column_has_even_decimals():
    shown = cells.table("", pd.DataFrame({"name": list("abc"), "x_db": [12.0, 3.456, 0.5], "n": [1200, 3, 10]}))
    assert shown.rows == [["a", "12.0", "1,200"], ["b", "3.5", "3"], ["c", "0.5", "10"]]
    assert shown.numeric == [False, True, True]


def test_names_in_other_scripts_are_kept():
    assert readable_slug("Λαύριο/2").startswith("Λαύριο_2-")
    chart = canvas.Chart("c", "Λαύριο 東京 \N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}", [canvas.Panel("", "", [])])
    assert len(canvas._families(chart)) > 1 and "Λαύριο 東京".encode() in canvas.draw(chart)[1]


def test_a_predicted_margin_never_undercuts_a_measured_commoner_one(tmp_path):
    config = write_campaign(tmp_path, site(), link("a", 'beacon = { files = "a", quantity = "attenuation" }'))
    write_series(tmp_path / "raw" / "a", fade(5000, 2500, 40, 60), step_s=60)
    page = (run(config).results / "report.html").read_text()
    assert "more than a model predicts" in page and "predicted; the models" not in page
