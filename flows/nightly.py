"""The entry point `flows/nightly.py:nightly`, for a Prefect set-up of your own. See docs/operations.md.

Its steps, from reading the gauges to the report, are in `raindiv/pipeline/run.py`.
"""

from raindiv.orchestration.flows import nightly

__all__ = ["nightly"]
