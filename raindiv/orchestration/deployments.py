"""Register a campaign's three deployments and run them when they are due, until stopped."""

import re
import sys
from pathlib import Path

from prefect import get_client, serve
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from raindiv.campaign.loading import load_campaign
from raindiv.orchestration import flows

_FLOWS = (flows.nightly, flows.rerun, flows.validation)


def serve_deployments(config: Path, cron: str, timezone: str, scheduler: str | None) -> None:
    """The deployments bear the campaign's name. Only the nightly one has a schedule, and one runs at a time."""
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
        for flow in _FLOWS
    ]
    _retire_others(config, name)
    serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False, query_seconds=5)


def _retire_others(config: Path, name: str) -> None:
    """Delete the deployments that this campaign file had under an earlier name. Their past runs stay."""
    with get_client(sync_client=True) as client:
        ours = FlowFilter(name=FlowFilterName(any_=[flow.name for flow in _FLOWS]))
        for deployment in client.read_deployments(flow_filter=ours):
            if deployment.parameters.get("config") == str(config) and deployment.name != name:
                client.delete_deployment(deployment.id)
                print(f"Removed a deployment of the campaign's earlier name, {deployment.name}.", file=sys.stderr)


if __name__ == "__main__":
    _config, _cron, _timezone, _scheduler = sys.argv[1:]  # as `launch.serve` gives them
    serve_deployments(Path(_config), _cron, _timezone, _scheduler or None)
