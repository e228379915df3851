"""Rain fade statistics and predictions for satellite links with site or orbital diversity.

The names here are the public API; docs/api.md describes them. Everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raindiv.messages.errors import CampaignError, RaindivError, RaindivWarning
from raindiv.version import __version__

if TYPE_CHECKING:
    from raindiv.api.campaigns import demo, init, open_results, plan, predict, run, simulate
    from raindiv.api.fades import exceedance, excess_attenuation
    from raindiv.api.rain_rates import fit_lognormal, to_one_minute
    from raindiv.api.reading import read_beacon, read_gauge
    from raindiv.api.series import synthesize

__all__ = [
    "CampaignError",
    "RaindivError",
    "RaindivWarning",
    "__version__",
    "demo",
    "exceedance",
    "excess_attenuation",
    "fit_lognormal",
    "init",
    "open_results",
    "plan",
    "predict",
    "read_beacon",
    "read_gauge",
    "run",
    "simulate",
    "synthesize",
    "to_one_minute",
]

_MODULES = {  # under `raindiv.api`, and the functions of each
    "campaigns": ("demo", "init", "open_results", "plan", "predict", "run", "simulate"),
    "fades": ("exceedance", "excess_attenuation"),
    "rain_rates": ("fit_lognormal", "to_one_minute"),
    "reading": ("read_beacon", "read_gauge"),
    "series": ("synthesize",),
}


def __getattr__(name: str) -> Any:
    """The functions load on first use, so that the command line and its workers start quickly."""
    for module, functions in _MODULES.items():
        if name in functions:
            return getattr(import_module(f"raindiv.api.{module}"), name)
    raise AttributeError(f"module 'raindiv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
