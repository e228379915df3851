"""The entry point `flows/nightly.py:nightly`, for a Prefect set-up of your own. See docs/operations.md."""

from raindiv.orchestration.flows import nightly

__all__ = ["nightly"]
