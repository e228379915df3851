"""Rain fade statistics and predictions for satellite links with site or orbital diversity.

The names here are the public API; docs/campaigns.md describes them. Everything in the submodules may change.
"""

from typing import TYPE_CHECKING, Any

from raindiv.errors import CampaignError, RaindivError, RaindivWarning
from raindiv.version import __version__

if TYPE_CHECKING:
    from raindiv.api.campaigns import demo, init, plan, predict, run, simulate

__all__ = [
    "CampaignError",
    "RaindivError",
    "RaindivWarning",
    "__version__",
    "demo",
    "init",
    "plan",
    "predict",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """The functions load on first use, so that the command line and its workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'raindiv' has no attribute {name!r}")
    from raindiv.api import campaigns

    return getattr(campaigns, name)
