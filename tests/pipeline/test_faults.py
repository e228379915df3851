"""Whatever goes wrong, the next run ends in the clean run's results."""

import json
import os
import random
import re
import resource
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from unittest import mock

import netCDF4
import psutil
import pytest
from builders import RAINDIV, cli, edit, run, tables
from distributed import Client

from raindiv import RaindivError
from raindiv.store import files
from raindiv.store.workspace import Workspace


def processed(config):
    return config.parent / "processed"


def forget_all_but_itu_values(config):
    for name in ("beacons", "gauges", "store/levels"):
        shutil.rmtree(processed(config) / name)
    (processed(config) / "store" / "index.sqlite").unlink()


def wait_for(condition):
    while not condition():
        time.sleep(0.005)


def assert_results_are_one_set(config):
    results = processed(config) / "results"
    for name, sha in json.loads((results / "manifest.json").read_text())["outputs"].items():
        assert files.sha256(results / name) == sha


def test_kill_9_in_each_stage(campaign, finished):
    forget_all_but_itu_values(campaign)
    edit(campaign, "workers = 1", "workers = 2")
    for sign in ("store/levels/*/*", "beacons/*/*.nc", ".results.*/scores.csv", ".results.*/figures/*.png"):
        process = psutil.Popen([*RAINDIV, "run", campaign, "--direct"], stderr=subprocess.DEVNULL)
        wait_for(lambda: list(processed(campaign).glob(sign)))  # noqa: B023
        children = process.children(recursive=True)
        process.kill()
        process.wait()
        wait_for(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))  # noqa: B023
        assert_results_are_one_set(campaign)
    run(campaign)
    assert tables(campaign) == tables(finished) and not list(processed(campaign).rglob("*.partial"))


FILLING_DISK = """
set -e
config=$1 processed=$2 && shift 2
mv "$processed" "$processed.before" && mkdir "$processed"
mount -t tmpfs -o size=99m none "$processed" && cp -a "$processed.before/." "$processed"
for more_kb in 0 700 3500 4000 99000; do
  used_kb=$(df --output=used "$processed" | tail -1)
  mount -o remount,size=$((used_kb + more_kb))k "$processed"
  diff -r "$processed.before/results" "$processed/results"
  "$@" run "$config" --direct >/dev/null && echo 0 || echo $?
done
cp -a "$processed" "$processed.after"
"""


def test_a_disk_that_fills_in_each_stage(campaign, finished):
    """A small file system, in a mount namespace of the test's own, that gains a little room after each failure."""
    apart = ["unshare", "--map-root-user", "--mount"]
    trial = [*apart, "mount", "-t", "tmpfs", "none", campaign.parent]
    if not shutil.which("unshare") or subprocess.run(trial).returncode:
        pytest.skip("this system lets no test mount a file system")
    forget_all_but_itu_values(campaign)
    script = [*apart, "sh", "-c", FILLING_DISK, "sh", campaign, processed(campaign), *RAINDIV]
    done = subprocess.run(script, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, list("11110")) and "Traceback" not in done.stderr
    places = re.findall(r"error: \S+/processed/\.?(\w+).*(?:No space left|full)", done.stderr)
    assert places[:3] == ["store", "store", "beacons"] and places[3] in ("results", "store")
    processed(campaign).with_suffix(".after").replace(processed(campaign))
    assert tables(campaign) == tables(finished) and not list(processed(campaign).rglob("*.partial"))


@pytest.mark.parametrize("room_bytes", [20_000, 130_000, 400_000])
def test_writes_that_fail_part_of_the_way(campaign, finished, room_bytes):
    """A limit on file size stands for a full disk on any system."""
    forget_all_but_itu_values(campaign)
    done = cli(
        "run",
        campaign,
        "--direct",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes)),
    )
    assert done.returncode == 1 and "error:" in done.stderr
    assert_results_are_one_set(campaign)
    run(campaign)
    assert tables(campaign) == tables(finished)


@pytest.mark.parametrize("harm", ["emptied", "scrambled", "removed"])
@pytest.mark.parametrize("which", ["beacons/*/*-0[25].nc", "store/levels/kasat/*", "store/*.sqlite", "[sgr]*/*.[jnc]*"])
def test_damaged_stored_files(campaign, finished, which, harm):
    for path in processed(campaign).glob(which):
        data = bytearray(path.read_bytes())
        for at in random.Random(0).sample(range(len(data)), min(len(data), 300)):
            data[at] ^= 0x55
        path.unlink() if harm == "removed" else path.write_bytes(data if harm == "scrambled" else b"")
    run(campaign)
    assert tables(campaign) == tables(finished)
    for path in processed(finished).glob("[bg]*/**/*.nc"):
        assert (processed(campaign) / path.relative_to(processed(finished))).read_bytes() == path.read_bytes()


def test_damage_that_leaves_no_trace_in_the_file_system(campaign, finished, monkeypatch):
    monkeypatch.setattr(files, "signature", lambda path: str(os.stat(path).st_ino))  # noqa: PTH116
    run(campaign)
    for path in sorted(processed(campaign).glob("store/levels/*/*"))[:3]:
        path.write_bytes(b"rot")
    shutil.rmtree(processed(campaign) / "beacons" / "kasat")
    run(campaign)
    assert tables(campaign) == tables(finished)


@pytest.mark.parametrize("harm", ["body = zeroblob(9)", "key = 7", "name = 'x' || name", "name = 0 + name + 0.5"])
def test_damaged_records_in_a_sound_index(campaign, finished, harm):
    with closing(sqlite3.connect(processed(campaign) / "store" / "index.sqlite")) as index, index:
        index.execute(f"UPDATE OR REPLACE records SET {harm} WHERE kind LIKE 'months %' OR rowid % 3 = 0")
    run(campaign)
    assert tables(campaign) == tables(finished)
    outcome = run(campaign)
    assert (outcome.files_read, outcome.days_processed) == (0, 0)


def test_damaged_days_of_many_groups(campaign):
    groups = "".join(f'[diversity.g{n}]\nlinks = ["alphasat", "kasat"]\n' for n in range(22))
    campaign.write_text(campaign.read_text() + groups)
    run(campaign)
    before = tables(campaign)
    with closing(sqlite3.connect(processed(campaign) / "store" / "index.sqlite")) as index, index:
        index.execute("UPDATE records SET crc = crc + 1 WHERE name IN ('19539', '2023-07')")
    assert run(campaign).days_processed == 2 and tables(campaign) == before


def test_a_gauge_file_of_a_run_that_was_cut_short_is_tidied_away(campaign):
    forget_all_but_itu_values(campaign)
    note = Workspace.note
    with (
        mock.patch.object(Workspace, "note", lambda *given: 1 / 0 if "gauges/NTUA.nc" in given[1] else note(*given)),
        pytest.raises(ZeroDivisionError),
    ):
        run(campaign)
    edit(campaign, "NTUA", "Zografou")
    run(campaign)
    assert [path.name for path in processed(campaign).glob("gauges/*")] == ["Zografou.nc"]


KILLED_WHILE_ANSWERING = """
import os
from multiprocessing import connection
from raindiv.workers.pool import Pool

def work(_):
    def send_a_part(self, message):  # as much as a pipe takes in one piece, and no more
        if os.write(self.fileno(), message[:4096]) < len(message):
            os._exit(1)
    connection.Connection._send = send_a_part
    return bytes(10**6)

pool, sizes = Pool(2), []
pool.map(work, [0, 1], lambda result: sizes.append(len(result)), "")
try:
    pool.map(os._exit, [1, 1], print, "")
except OSError as error:
    print(sizes, error)
pool.close()
"""


def test_a_dying_worker_cannot_leave_half_an_answer_to_wait_on(tmp_path):
    script = [sys.executable, "-c", KILLED_WHILE_ANSWERING]
    done = subprocess.run(script, capture_output=True, text=True, env=os.environ | {"TMPDIR": tmp_path})
    assert done.stdout.startswith("[1000000, 1000000] a worker process died") and not list(tmp_path.iterdir())


def test_two_runs_at_once(campaign, finished):
    forget_all_but_itu_values(campaign)
    both = [subprocess.Popen([*RAINDIV, "run", campaign, "--direct"], stderr=subprocess.PIPE, text=True) for _ in "ab"]
    said = "".join(process.communicate()[1] for process in both)
    assert [process.returncode for process in both] == [0, 0]
    assert "waiting" in said and "processed 24 link-days" in said and "processed 0 link-days" in said
    assert tables(campaign) == tables(finished)


@pytest.mark.parametrize("gone", ["raw", "raw/ntua/kasat"])
def test_a_lost_mount_stops_the_run_and_deletes_nothing(campaign, gone):
    before = set(processed(campaign).rglob("*"))
    shutil.rmtree(campaign.parent / gone)
    with pytest.raises(RaindivError, match="not mounted"):
        run(campaign)
    assert set(processed(campaign).rglob("*")) >= before
    assert "Last run: failed" in cli("status", campaign).stdout


@pytest.mark.parametrize("which", ["store/format.json", "results/manifest.json", "beacons/kasat/2023-07-02.nc"])
def test_a_newer_format_is_refused(campaign, which):
    path = processed(campaign) / which
    if path.suffix == ".nc":
        with netCDF4.Dataset(path, "a") as file:
            file.raindiv_format = 2
    else:
        edit(path, '"format_version": 1', '"format_version": 2')
    before = path.read_bytes()
    with pytest.raises(RaindivError, match="newer raindiv"):
        run(campaign)
    assert path.read_bytes() == before


def test_a_cluster_that_loses_a_worker(campaign, finished, tmp_path):
    forget_all_but_itu_values(campaign)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], *[["worker", address, "--nthreads", "2", "--no-nanny"]] * 2]
    cluster = [
        subprocess.Popen([*dask, *command, *quiet], cwd=tmp_path, stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        with Client(address, timeout=300) as client:
            client.wait_for_workers(2)
            process = subprocess.Popen([*RAINDIV, "run", campaign, "--direct", "--scheduler", address])
            cluster.append(process)
            wait_for(lambda: list(processed(campaign).glob("beacons/*/*.nc")))
            busy = max(client.processing().items(), key=lambda entry: len(entry[1]))[0]
            victim = client.run(os.getpid, workers=[busy])[busy]
            next(member for member in cluster if member.pid == victim).kill()
            assert process.wait() == 0
    finally:
        for member in cluster:
            member.kill()
            member.wait()
    assert tables(campaign) == tables(finished)
