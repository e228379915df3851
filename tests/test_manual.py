"""The manual's three ways in, followed as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from builders import ROOT, table

BLOCK = re.compile(r"(?:Save (?:it|this) as\s+`(?P<file>[^`]+)`:\s+)?```(?P<language>\w+)\n(?P<text>.*?)```", re.S)


def is_shown(expected, printed):
    """Whether each line that a page shows begins a line that was printed, whatever the spacing."""
    lines = [line.split() for line in printed.splitlines()]
    return all(any(line[: len(words)] == words for line in lines) for words in map(str.split, expected.splitlines()))


def follow(page, capsys):
    """Save each file, run each block, and hold each block of text against what was printed last."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    names, printed, checked = {}, "", 0
    for block in BLOCK.finditer((ROOT / "docs" / page).read_text()):
        if block["file"]:
            Path(block["file"]).parent.mkdir(exist_ok=True)
            Path(block["file"]).write_text(block["text"])
        elif block["language"] == "sh":
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "env": os.environ | {"PATH": path}}
            done = subprocess.run(["sh", "-ec", block["text"]], text=True, **options)
            printed = done.stdout
            assert done.returncode == 0, printed
        elif block["language"] == "python":
            exec(block["text"], names)
            printed = capsys.readouterr().out
        else:
            assert is_shown(block["text"], printed), printed
            checked += 1
    assert checked > 1
    return names


@pytest.mark.skipif(sys.platform == "win32", reason="the pages' commands are for a POSIX shell")
@pytest.mark.parametrize("page", ["run-a-campaign.md", "plan-a-network.md"])
def test_a_page_of_commands_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(page, capsys)


@pytest.mark.filterwarnings("ignore::raindiv.RaindivWarning")
def test_the_library_page_prints_what_it_shows_and_its_steps_agree_with_a_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    by_steps = follow("use-the-library.md", capsys)["table"]["measured"]
    whole = table(tmp_path / "station" / "campaign.toml", "exceedance", name="orbital", source="measured")
    assert by_steps.tolist() == pytest.approx(
        whole.set_index("attenuation_db")["percent"][[3, 5, 10]].tolist(), rel=0.05
    )
