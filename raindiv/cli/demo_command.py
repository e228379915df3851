"""`raindiv demo`, which ends with the answer and with what to try next."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from raindiv.campaign.loading import load_campaign
from raindiv.cli import console
from raindiv.cli.console import say
from raindiv.cli.options import Direct
from raindiv.quantities.periods import Period

_PERCENTS = (0.1, 0.01)
_ROWS = {"alphasat": "Alphasat alone", "orbital": "with a second satellite", "two_sites": "with a site 36 km away"}


def demo(folder: Annotated[Path, Argument(metavar="[DIR]")] = Path("raindiv-demo"), direct: Direct = False) -> None:
    """Simulate an Athens campaign, run it and print the report's path."""
    from raindiv.orchestration.once import run_once
    from raindiv.simulation.demo import DEMO, MISHAPS, write_demo
    from raindiv.workers.memory import reuse_freed_memory

    say(f"Writing {DEMO.days} days of simulated data to {folder}.")
    reuse_freed_memory()
    campaign = load_campaign(write_demo(folder, progress=True))
    outcome = run_once(campaign, Period(), direct, progress=True, say=say)
    status = console.tell(outcome.refused)
    quoted = shlex.quote(str(folder))
    print(outcome.results / "report.html", flush=True)
    say("\n".join(["", *_answer(outcome.results), ""]))
    say("Next:")
    say("  Open the report, whose path is above. Its warnings say what one season cannot tell.")
    say(f"  raindiv review {quoted}    shows the two planted mishaps: {MISHAPS}")
    say("  raindiv init my-campaign    starts a campaign of your own")
    raise Exit(status)


def _answer(results: Path) -> list[str]:
    from raindiv.store.result_files import read_csv

    measured = read_csv(results / "quantiles.csv").query("source == 'measured'")
    margins_db = measured.set_index(["name", "percent"])["attenuation_db"]

    def figure(name: str, percent: float) -> str:
        return f"{margins_db[name, percent]:.1f} dB" if (name, percent) in margins_db else "withheld"

    rows = [["Simulated rain margin at 20 GHz for", *(f"{100 - percent:g} %" for percent in _PERCENTS)]]
    rows += [[f"  {words}", *(figure(name, percent) for percent in _PERCENTS)] for name, words in _ROWS.items()]
    return [f"{words:<36}" + "".join(f"{cell:>10}" for cell in cells) for words, *cells in rows]
