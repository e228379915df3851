"""The review page as an operator uses it, and what it must refuse."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from builders import RAINDIV, edit, fade, link, run, site, table, told, watched, write_campaign, write_series

from raindiv.beacon.flags import Mark
from raindiv.campaign.loading import load_campaign
from raindiv.pipeline.status import status
from raindiv.pipeline.verify import verify
from raindiv.quantities.periods import Period
from raindiv.review.desk import Desk
from raindiv.review.marks_file import EditedMeanwhileError, MarksFiles
from raindiv.store.workspace import Layout, open_workspace

NAME = "<b>Ka</b> & <a href=x>Ω"
PATIENCE_MS = 300_000  # only a fault waits so long, however busy the machine is
DAY = 1_688_169_600  # 2023-07-01
MARK = Mark(DAY + 86_000, DAY + 87_000, "invalid")


@pytest.fixture
def config(tmp_path):
    """Four days with two storms. The power fails briefly in each; the deeper one crosses midnight."""
    seconds = 4 * 86_400
    level = -40 - fade(seconds, 2 * 86_400, 3000, 14) - fade(seconds, 40_000, 3000, 4)
    level[2 * 86_400 - 900 : 2 * 86_400 - 700] = level[39_000:39_300] = np.nan
    write_series(tmp_path / "raw" / "a", (level + np.random.default_rng(0).normal(0, 0.05, seconds))[::2], step_s=2)
    beacon = 'beacon = { files = "a", dynamic_range_db = 40 }'
    return write_campaign(tmp_path, site(), link(json.dumps(NAME), beacon))


@contextmanager
def served(config, browser_command=None):
    command = [*RAINDIV, "review", config, *([] if browser_command else ["--no-browser"])]
    environment = os.environ | {"BROWSER": str(browser_command)}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
    try:
        yield process.stdout.readline().strip()
    finally:
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0


def test_an_operators_morning(config, browser):
    from playwright.sync_api import expect

    def level_db():
        return table(config, "quantiles", source="measured", percent=0.1)["attenuation_db"].item()

    def until_drawn():
        expect(page.locator("body")).to_have_attribute("aria-busy", "false")

    def seconds_shown():
        until_drawn()
        start, end = page.evaluate("plot.layout.xaxis.range.map(text => Date.parse(text + 'Z'))")
        return (end - start) / 1000

    def drag_over_the_peak():
        until_drawn()
        box = page.locator("#plot").bounding_box()
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 90)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 90, steps=5)
        page.mouse.up()
        expect(page.locator("#end")).to_have_value(re.compile("2023-07-03 00"))
        until_drawn()

    run(config)
    before_db = level_db()
    expect.set_options(timeout=PATIENCE_MS)
    with served(config) as address, browser.new_page(timezone_id="Asia/Tokyo") as page:
        complaints, requests = watched(page)
        page.set_default_timeout(PATIENCE_MS)
        page.goto(address)
        expect(page.locator("#queue [aria-current]")).to_contain_text(f"A 2023-07-02 23:45{NAME}: no data")
        assert NAME in page.locator("#plot .legendtext").all_text_contents() and not page.locator("#plot a").count()
        wide_s = seconds_shown()
        page.keyboard.press("+")
        assert seconds_shown() == pytest.approx(wide_s / 2, abs=1)

        drag_over_the_peak()
        page.keyboard.press("c")
        expect(page.locator("#message")).to_contain_text("Saved")
        (file,) = (config.parent / "campaign_marks").iterdir()
        assert ",clear," in file.read_text()
        page.keyboard.press("u")
        expect(page.locator("#message")).to_contain_text("undone")
        assert file.read_text() == "start,end,kind,note\n"

        drag_over_the_peak()
        page.fill("#note", "=1+1, a crane")
        page.click("#invalid")
        expect(page.locator("#message")).to_contain_text("Saved")
        page.click("#apply")
        expect(page.locator("#changes .changed").first).to_contain_text("→")
        assert file.read_text().endswith(',invalid,"\'=1+1, a crane"\n')
        assert not complaints and all(url.startswith((address, "data:")) for url in requests)
    assert verify(load_campaign(config), Period()) == []
    assert level_db() < before_db - 0.5


def test_the_token_is_not_on_the_browsers_command_line(config, browser):
    (stand_in := config.with_name("browser")).write_text(f'#!/bin/sh\necho "$@" > {config.parent}/started\n')
    stand_in.chmod(0o700)
    with served(config, stand_in) as address, browser.new_page() as page:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address).close()  # it has started by then
        given = config.with_name("started").read_text().strip()
        folder = Path(urllib.request.url2pathname(given.removeprefix("file://"))).parent
        assert address.split("/")[3] not in given and folder.stat().st_mode & 0o077 == 0
        page.set_default_timeout(PATIENCE_MS)
        page.goto(given, wait_until="commit")
        page.wait_for_selector("body[aria-busy=false]")
        assert page.url == address
    assert not folder.exists()


def test_a_mark_is_on_the_disk_with_its_folder(config, monkeypatch):
    marks, synced = MarksFiles(load_campaign(config)), []
    target = marks.target(NAME)
    monkeypatch.setattr(
        os,
        "fsync",
        lambda file: synced.append(
            (os.fstat(file if isinstance(file, int) else file.fileno()).st_ino, target.exists())
        ),
    )
    marks.add([NAME], MARK, "", marks.version())
    assert {(target.stat().st_ino, False), (target.parent.stat().st_ino, True)} <= set(synced)


def test_only_its_own_page_is_answered(config):
    def answer(url, body=None, **headers):
        request = urllib.request.Request(url, body, headers | {"Content-Type": "application/json"})
        try:
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).status
        except urllib.error.HTTPError as error:
            return error.code

    with served(config) as address:
        origin = address.rsplit("/", 2)[0]
        assert origin.startswith("http://127.0.0.1:")
        assert answer(address) == answer(f"{address}api/state", Origin=origin) == 200
        assert {answer(f"{origin}{path}") for path in ("/", "/api/state", "/x/api/state", "/%CE%A9/")} == {403}
        assert answer(f"{address}api/apply", b"{}", Origin="http://elsewhere.invalid") == 403
        assert answer(f"{address}api/state", Host="elsewhere.invalid") == 403
        assert answer(f"{address}api/view?link=x&start_s=5&end_s=9") == 400


def test_an_accepted_episode_leaves_the_queue_and_stops_warning_and_apply_waits_its_turn(config):
    assert told(run(config), "lost in rain")
    desk = Desk(config)
    queue, doubt = desk.state()["queue"], table(config, "doubt")
    assert len(queue) == 2 and queue[0]["stake_db"] > queue[1]["stake_db"]
    for entry in queue:
        desk.marks.add([NAME], Mark(entry["start_s"], entry["end_s"], "accepted"), "", desk.marks.version())
    assert not desk.state()["queue"] and desk.state()["unapplied"] and status(desk.campaign).settings_changed
    with open_workspace(Layout.of(desk.campaign), print):
        desk.apply()
        while "waiting" not in desk.application.message:
            time.sleep(0.05)
    while desk.application.state == "running":
        time.sleep(0.05)
    assert desk.application.progress == pytest.approx(1) and not desk.state()["unapplied"]
    assert not desk.results().in_doubt and not told(run(config), "lost in rain")
    assert table(config, "doubt").equals(doubt)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# mine\nstart,end,kind\n2023-07-01 01:00,2023-07-01 02:00,rain", "utf-8"),
        ("Date;Time start;Time stop;Event;Comment\r\n13.07.2023;01:00;02:00;rain;é\r\n", "utf-16"),
        ("kind\tfrom\tto\n# é\nrain\t2023-07-01 01:00\t2023-07-01 02:00\n", "latin-1"),
        ("start end kind note\n2023-07-01T01:00 2023-07-01T02:00 rain -\n", "utf-8-sig"),
    ],
)
def test_the_operators_own_file_is_kept(config, text, encoding):
    edit(config, 'files = "a"', 'files = "a", marks = "mine.csv"')
    (file := config.with_name("mine.csv")).write_bytes(mine := text.encode(encoding))
    marks = MarksFiles(load_campaign(config))
    (old,) = marks.read()[NAME]
    marks.add([NAME], MARK, 'a; "note",\nin Ω', seen := marks.version())
    assert marks.read()[NAME] == (old, MARK) and file.read_bytes().startswith(mine)
    with pytest.raises(EditedMeanwhileError):
        marks.add([NAME], MARK, "", seen)
    marks.undo()
    assert file.read_bytes().decode(encoding).rstrip() == text.rstrip()


def test_a_marks_file_among_the_raw_files_is_not_written(config):
    edit(config, 'files = "a"', 'files = "a", marks = "raw/m.csv"')
    (file := config.parent / "raw" / "m.csv").write_text(text := "start,end,kind\n2023-07-01,2023-07-01,rain\n")
    marks = MarksFiles(load_campaign(config))
    marks.add([NAME], MARK, "", marks.version())
    assert file.read_text() == text and marks.read()[NAME][1:] == (MARK,)


def test_a_mark_on_one_link_never_changes_another(tmp_path):
    """They name one marks file, and the marked link is the other's only witness through a gap."""
    true_db = fade(3 * 86_400, 130_000, 3000, 14)[::10]
    for n, name in enumerate("ab"):
        level = -40 - true_db + np.random.default_rng(n).normal(0, 0.05, len(true_db))
        level[12_900 : 12_900 + 200 * n] = np.nan
        write_series(tmp_path / "raw" / name, level, step_s=10)
    (shared := tmp_path / "both.csv").write_text(text := "start,end,kind\n2023-07-01 01:00,2023-07-01 02:00,clear\n")
    links = [link(name, f'beacon = {{ files = "{name}", marks = "both.csv", dynamic_range_db = 40 }}') for name in "ab"]
    config = write_campaign(tmp_path, site(), *links)

    def rows(name):
        found = [table(config, which, name=name) for which in ("quantiles", "doubt", "episodes", "days")]
        return [each.to_csv(index=False) for each in found]

    run(config)
    before, marks = {name: rows(name) for name in "ab"}, MarksFiles(load_campaign(config))
    marks.add(["a"], Mark(DAY + 125_000, DAY + 135_000, "invalid"), "", marks.version())
    run(config)
    assert shared.read_text() == text and rows("b") == before["b"] and rows("a") != before["a"]


_WRITER = """
import itertools, sys
from raindiv.beacon.flags import Mark
from raindiv.campaign.loading import load_campaign
from raindiv.review.marks_file import MarksFiles
marks, link = MarksFiles(load_campaign(sys.argv[1])), sys.argv[2]
for n in itertools.count(len(marks.read().get(link, ()))):
    marks.add([link], Mark(1_688_169_600 + 60 * n, 1_688_169_630 + 60 * n, "rain"), "x" * 900, marks.version())
    print(n, flush=True)
"""


def test_a_kill_during_a_write_loses_no_mark(config):
    for delay_s in (0.003, 0.011, 0.023, 0.04):
        writer = subprocess.Popen([sys.executable, "-c", _WRITER, config, NAME], stdout=subprocess.PIPE, text=True)
        first = writer.stdout.readline()
        time.sleep(delay_s)
        os.kill(writer.pid, signal.SIGKILL)
        saved = int((first + writer.communicate()[0]).split()[-1]) + 1
        found = MarksFiles(load_campaign(config)).read()[NAME]
        assert len(found) >= saved and [mark.start_s for mark in found] == [DAY + 60 * n for n in range(len(found))]
