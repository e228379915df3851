"""The entry point `flows/validation.py:validation`, for a Prefect set-up of your own. See docs/operations.md."""

from raindiv.orchestration.flows import validation

__all__ = ["validation"]
