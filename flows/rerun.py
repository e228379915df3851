"""The entry point `flows/rerun.py:rerun`, for a Prefect set-up of your own. See docs/operations.md."""

from raindiv.orchestration.flows import rerun

__all__ = ["rerun"]
