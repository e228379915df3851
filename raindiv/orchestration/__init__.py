"""Prefect flows and the server that schedules them.

`once.run_once` is one run, and `launch.serve` is the schedule. Both have `server` start Prefect's server (which is
`guarded_api`) as a child under `tether`. `flows` makes each step of a run a task, `deployments` runs the flows when
they are due, and `notify` tells the operator of a bad night.

Prefect reports to outside hosts unless told not to, so importing this package tells it, before Prefect is loaded.
"""

import os

for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}.items():
    os.environ.setdefault(_name, _value)
