"""Register a campaign's three deployments and run them when they are due, until stopped."""

import re
import sys
from pathlib import Path

from prefect import serve
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from raindiv.campaign.loading import load_campaign
from raindiv.orchestration import flows


def serve_deployments(config: Path, cron: str, timezone: str, scheduler: str | None) -> None:
    name = re.sub(r"[^\w .()-]", "-", load_campaign(config).name).strip() or "campaign"
    deployments = [
        # By module rather than by file, so that they run from an installed wheel and from any folder.
        RunnerDeployment.from_flow(
            flow,
            name,
            schedule=Cron(cron, timezone=timezone) if flow is flows.nightly else None,
            parameters={"config": str(config), "scheduler": scheduler},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in (flows.nightly, flows.rerun, flows.validation)
    ]
    serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False, query_seconds=5)


if __name__ == "__main__":
    serve_deployments(Path(sys.argv[1]), sys.argv[2], sys.argv[3], sys.argv[4] or None)
