"""A run with nobody watching must end, and must say what is wrong."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial

import numpy as np
import psutil
import pytest
from builders import RAINDIV, cli, link, run, site, told, write_campaign, write_series

from raindiv.store.workspace import Layout, open_workspace
from raindiv.workers import cluster
from raindiv.workers.pool import Pool


def stopped(folder, days_ago):
    write_series(folder / "raw" / "a.csv", [1.0] * 100, str(np.datetime64("today") - days_ago))
    return write_campaign(folder, site(), link("a", 'beacon = { files = "a.csv", quantity = "attenuation" }'))


@pytest.mark.parametrize(("days_ago", "warned", "aged"), [(0, False, True), (6, True, True), (400, False, False)])
def test_all_instruments_stopping_together(tmp_path, days_ago, warned, aged):
    outcome = run(stopped(tmp_path, days_ago))
    page = (outcome.results / "report.html").read_text()
    assert bool(told(outcome, "[silent]")) == warned
    assert "The newest data ends" in page and ("old when this was made" in page) == aged


def test_the_operators_command_gets_the_summary(tmp_path):
    command = f'(echo "$RAINDIV_STATE"; cat) > {tmp_path / "told"}'
    assert cli("run", stopped(tmp_path, 0).parent, "--direct", "--notify", command).returncode == 0
    assert not (tmp_path / "told").exists()
    assert cli("run", tmp_path / "absent.toml", "--notify", command).returncode == 2
    assert (tmp_path / "told").read_text().startswith("failed\nraindiv, ")
    done = cli("run", stopped(tmp_path, 400), "--direct", "--notify", f"{command}; exit 7")
    assert done.returncode == 0 and "notify command failed" in done.stderr and "[silent]" in done.stderr
    assert (tmp_path / "told").read_text().splitlines()[::2] == ["attention", "beacon a has gone silent"]


def test_ctrl_c_says_so_and_h_is_help(tmp_path):
    config = stopped(tmp_path, 0)
    with open_workspace(Layout(tmp_path / "processed"), print):
        waiting = subprocess.Popen([*RAINDIV, "run", config, "--direct"], stderr=subprocess.PIPE, text=True)
        assert "waiting" in waiting.stderr.readline()
        waiting.send_signal(signal.SIGINT)
        assert waiting.communicate()[1].startswith("Stopped.") and waiting.returncode == 130
    assert "--direct" in cli("run", "-h").stdout


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_lost_cluster_is_a_passing_fault(tmp_path, monkeypatch, capfd, lost):
    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
        options = ["--scheduler-file", tmp_path / "address", "--dashboard-address", "127.0.0.1:0", *arguments]
        return subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL, cwd=tmp_path)

    def one_worker():
        return start("worker", "--no-nanny", "--nthreads", "1")

    processes = {"scheduler": start("scheduler", "--port", "0"), "worker": one_worker()}
    try:
        while not (tmp_path / "address").exists() or not (tmp_path / "address").read_text().endswith("}"):
            time.sleep(0.1)
        pool = Pool(scheduler=json.loads((tmp_path / "address").read_text())["address"])
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WORKERLESS_S", 2)
            threading.Timer(0.5, processes[lost].kill).start()
            with pytest.raises(OSError, match="cluster"):
                pool.map(time.sleep, [3600, 3600], print, "")
        if lost == "worker":
            processes["another"], answers = one_worker(), []
            pool.map(abs, [-1, -2], answers.append, "")
            assert sorted(answers) == [1, 2]
        pool.close()
        assert "Traceback" not in capfd.readouterr().err
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


_ORPHANS = """
import os, sys, time
from raindiv.workers.processes import Processes
Processes(2).map(eval, ["__import__('os').getpid()"], lambda pid: print(pid, flush=True) or time.sleep(60))
"""


def test_workers_end_with_a_killed_run_whose_number_they_keep(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os\nos.getppid = lambda first=os.getppid(): first\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    parent = subprocess.Popen([sys.executable, "-c", _ORPHANS], stdout=subprocess.PIPE, env=environment)
    worker = psutil.Process(int(parent.stdout.readline()))
    parent.kill()
    deadline = time.monotonic() + 300
    while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline, worker.kill()
        time.sleep(0.1)
    parent.wait()


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="Windows has no signal masks")
def test_workers_are_deaf_to_ctrl_c_from_their_start():
    """Only a mask that they were born with can be there: they set none themselves."""
    masks = []
    with closing(Pool(workers=2)) as pool:
        pool.map(partial(signal.pthread_sigmask, signal.SIG_BLOCK), [[], []], masks.append, "")
    assert masks == [{signal.SIGINT}] * 2 and not signal.pthread_sigmask(signal.SIG_BLOCK, [])
