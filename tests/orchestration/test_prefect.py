import base64
import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.request

import psutil
import pytest
from builders import RAINDIV, cli, link, site, table, tables, write_campaign, write_series

PASSWORD = "operator:secret"
WITHOUT_POSIX = "import os, signal\ndel os.killpg, signal.SIGHUP\n"


@pytest.fixture
def campus(tmp_path):
    """An environment with a proxy that takes no connection, and without the calls that Windows lacks."""
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        own = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        yield own | {"HTTP_PROXY": f"http://127.0.0.1:{proxy.getsockname()[1]}", "PYTHONPATH": str(tmp_path)}


def ask(url, body=None, **headers):
    headers |= {"Content-Type": "application/json"}
    headers.setdefault("Authorization", f"Basic {base64.b64encode(PASSWORD.encode()).decode()}")
    request = urllib.request.Request(url, json.dumps(body or {}).encode(), headers)
    while True:
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
                return json.load(answer)
        except urllib.error.HTTPError as refusal:
            if refusal.code != 503:  # its database is busy, and Prefect's own client tries again too
                raise
            time.sleep(0.2)


def wait_for(look):
    while not (found := look()):
        time.sleep(0.5)
    return found


def test_the_flow_gives_what_direct_gives_without_noise(campaign, finished, campus, tmp_path):
    (campaign.parent / "processed" / "beacons" / "kasat" / "2023-07-02.nc").unlink()
    kept = f"sqlite+aiosqlite:///{tmp_path / 'kept.db'}"
    done = cli("run", campaign, env=campus | {"PREFECT_API_DATABASE_CONNECTION_URL": kept})
    assert not (tmp_path / "kept.db").exists()
    assert (done.returncode, done.stdout.strip()) == (0, str(campaign.parent / "processed" / "results" / "report.html"))
    assert not re.search("INFO|WARNING|ERROR|Warning", done.stderr)
    assert tables(campaign) == tables(finished)


FLAKY_DISK = """
import errno, sys
from raindiv.orchestration import flows
from raindiv.pipeline import steps
flows.RETRY_DELAYS_S[:] = [0, 0]
real, faults = steps.ingest, [errno.EIO, errno.ESTALE]
def ingest(*arguments, **options):
    if faults:
        raise OSError(faults.pop(), "the disk stalled")
    return real(*arguments, **options)
steps.ingest = ingest
assert flows.rerun(sys.argv[1], "2023-07-01", "2023-07-01", return_state=True).is_completed() and not faults
faults += [errno.ENOSPC, errno.ENOSPC]
assert flows.nightly(sys.argv[1], return_state=True).is_failed() and len(faults) == 1
faults.clear()
assert "tables were made again from 2 raw files" in flows.validation(sys.argv[1], return_state=True).message

from pathlib import Path
from raindiv.orchestration import deployments
for name, config in (("earlier", sys.argv[1]), ("another", "/another.toml")):
    flows.rerun.to_deployment(name, parameters={"config": config}).apply()
deployments._retire_others(Path(sys.argv[1]), "test")
"""


def test_serve_fires_its_schedule_and_stops_cleanly(tmp_path, campus):
    config = write_campaign(tmp_path, site(), link("a", 'beacon = { files = "*.csv", quantity = "attenuation" }'))
    write_series(tmp_path / "raw" / "first.csv", [1.0] * 100)
    log = tmp_path / "serve.log"
    with log.open("w") as output:
        server = psutil.Popen(
            [
                *RAINDIV,
                "serve",
                config,
                "--cron",
                "* * * * *",
                "--port",
                "0",
                "--notify",
                f"cat >> {tmp_path / 'told'}",
            ],
            stdout=output,
            stderr=output,
            cwd="/",
            env=campus | {"PREFECT_API_AUTH_STRING": PASSWORD},
        )
    try:
        api = wait_for(lambda: re.search(r"UI: (\S+)", log.read_text()))[1] + "/api"
        write_series(tmp_path / "raw" / "second.csv", [2.0] * 100, "2023-07-02")
        wait_for(lambda: len(ask(f"{api}/deployments/filter")) == 3)
        rerun = next(d["id"] for d in ask(f"{api}/deployments/filter") if d["entrypoint"].endswith("rerun"))
        ask(f"{api}/deployments/{rerun}/create_flow_run", {"parameters": {"start": "2023-07-02", "end": "2023-07-01"}})
        subprocess.run(
            [RAINDIV[0], "-c", FLAKY_DISK, config],
            env={
                **os.environ,
                "PREFECT_API_URL": api,
                "PREFECT_API_AUTH_STRING": PASSWORD,
                "PREFECT_HOME": str(tmp_path / "home"),
            },
            check=True,
            capture_output=True,
        )
        ended = wait_for(lambda: [r for r in ask(f"{api}/flow_runs/filter") if r["auto_scheduled"] and r["end_time"]])[
            0
        ]
        assert table(config, "days")["date"].tolist() == ["2023-07-01", "2023-07-02"]
        assert ended["state_name"] == "NeedsAttention" and "beacon a has gone silent" in ended["state"]["message"]
        assert any(
            artifact["flow_run_id"] == ended["id"] and "Report:" in artifact["data"]
            for artifact in ask(f"{api}/artifacts/filter")
        )
        of_the_night = {"flow_runs": {"id": {"any_": [ended["id"]]}}}
        wait_for(lambda: len(ask(f"{api}/task_runs/filter", of_the_night)) == 11)
        names = {task["name"] for task in ask(f"{api}/task_runs/filter", of_the_night)}
        assert names > {
            "read gauges",
            "read beacons",
            "fit rain",
            "extract attenuation",
            "predict",
            "compare",
            "report",
        }
        assert "Scored 0 predictions" in log.read_text()
        wait_for(lambda: "swap the two" in log.read_text())
        assert {each["name"] for each in ask(f"{api}/deployments/filter")} == {"test", "another"}
        wait_for(lambda: (tmp_path / "told").exists() and "gone silent" in (tmp_path / "told").read_text())
        assert ask(f"{api}/flows/count", Origin=api.removesuffix("/api"))
        for header, code in (("Origin", 403), ("Host", 403), ("Authorization", 401)):
            with pytest.raises(urllib.error.HTTPError, match=str(code)):
                ask(f"{api}/flows/count", **{header: "elsewhere.invalid"})
        children = server.children(recursive=True)
        pids = {child.pid for child in children}
        listening = {c.laddr.ip for c in psutil.net_connections() if c.pid in pids and c.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
    finally:
        server.send_signal(signal.SIGTERM)
        status = server.wait()
    assert status == 0 and "Traceback" not in log.read_text()
    wait_for(lambda: all(not child.is_running() or child.status() == "zombie" for child in children))


@pytest.mark.parametrize("cron", ["nightly", "0 0 2 * * *", "0 2 LW * *", "0 2 31 2 *"])
def test_a_wrong_schedule_is_refused_before_anything_starts(tmp_path, cron):
    done = cli("serve", write_campaign(tmp_path, site()), "--cron", cron)
    assert done.returncode == 2 and "five fields" in done.stderr
