"""The commands. Exit status: 0 done, 1 failed, 2 wrong call or configuration, 3 done but some input was refused.

Each command imports its own work, so that none waits for the libraries of another.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Exit, Option

from raindiv.campaign.json_schema import schema_text
from raindiv.campaign.loading import load_campaign
from raindiv.cli import console, model_commands
from raindiv.cli.console import say
from raindiv.cli.demo_command import demo
from raindiv.cli.inspect_command import inspect
from raindiv.cli.options import AsJson, Config, Direct, End, Notify, Scheduler, Start
from raindiv.cli.synthesize_command import synthesize
from raindiv.intake.starter import write_starter
from raindiv.quantities.periods import Period
from raindiv.version import __version__
from raindiv.workers.memory import reuse_freed_memory

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"raindiv {__version__}")
        raise Exit


@app.callback()
def _program(_: Annotated[bool, Option("--version", callback=_version, is_eager=True)] = False) -> None:
    """Measure and predict what site and orbital diversity buy against rain on satellite links."""


app.command()(demo)


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="[DIR]")] = Path(),
    raw: Annotated[Path | None, Option(metavar="FOLDER", help="Sort these files into instruments.")] = None,
) -> None:
    """Write a campaign file: for a folder of logger files, or a commented one to start from."""
    if raw is None:
        print(write_starter(folder))
    else:
        from raindiv.intake.from_folder import write_from_folder

        print(write_from_folder(folder, raw, say))


app.command()(inspect)


@app.command()
def schema() -> None:
    """Print the campaign file's JSON Schema, by which an editor completes and checks it."""
    print(schema_text(), end="")


@app.command()
def run(
    config: Config,
    start: Start = None,
    end: End = None,
    direct: Direct = False,
    scheduler: Scheduler = None,
    notify: Notify = None,
) -> None:
    """Take in the raw files, compare them with the models and print the report's path."""
    from raindiv.orchestration.notify import notify as tell_operator
    from raindiv.orchestration.once import run_once

    reuse_freed_memory()
    try:
        campaign = load_campaign(config)
        outcome = run_once(campaign, Period.between(start, end), direct, scheduler, True, say, bool(notify))
    except Exception as error:
        tell_operator(notify, "failed", f"raindiv, {config}: Failed\n{error}", say)
        raise
    if faults := outcome.faults(campaign, scheduled=end is None):
        tell_operator(notify, "attention", "\n".join([f"raindiv, {config}: NeedsAttention", *faults]), say)
    status = console.tell(outcome.notices)
    say(outcome.summary)
    print(outcome.results / "report.html")
    raise Exit(status)


app.command()(model_commands.predict)
app.command()(model_commands.plan)
app.command()(synthesize)


@app.command()
def plot(
    config: Config,
    day: Annotated[str, Argument(metavar="DATE")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: <processed>/plots.")] = None,
) -> None:
    """Draw any processed day: level, clear-sky level, attenuation, minimum and rain."""
    from raindiv.pipeline.day_plot import plot_day

    print(*plot_day(load_campaign(config), day, out), sep="\n")


@app.command()
def review(
    config: Config,
    port: Annotated[int, Option(min=0, max=65535, help="On 127.0.0.1. Default: any free one.")] = 0,
    browser: Annotated[bool, Option(help="Whether to open the page.")] = True,
) -> None:
    """Decide the storms in doubt on a local page, until stopped."""
    from raindiv.review import server

    server.review(config, port, browser, say)


@app.command()
def serve(
    config: Config,
    cron: Annotated[str, Option(help="When the nightly run is due.")] = "0 2 * * *",
    timezone: Annotated[str, Option(help="The schedule's time zone.")] = "UTC",
    port: Annotated[int, Option(min=0, max=65535, help="Of the Prefect server on 127.0.0.1.")] = 4200,
    scheduler: Scheduler = None,
    notify: Notify = None,
    allow_host: Annotated[list[str] | None, Option(metavar="NAME", help="A proxy's name for the server.")] = None,
) -> None:
    """Run the campaign on a schedule, with Prefect's UI, until stopped."""
    from raindiv.orchestration import launch

    launch.serve(config, cron, timezone, port, scheduler, say, notify, allow_host or [])


@app.command()
def status(
    config: Config,
    as_json: AsJson = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with 1 if an instrument is silent, or nothing has run.")
    ] = False,
) -> None:
    """Show what is processed, waiting, silent or refused."""
    from raindiv.pipeline.status import status as look

    campaign = load_campaign(config)
    found = look(campaign)
    if as_json:
        print(json.dumps({**asdict(found), "simulated": campaign.simulated}, indent=1))
    else:
        print(f"{campaign.name}{' (simulated data)' if campaign.simulated else ''}")
        print(*found.lines(), sep="\n")
    silent = any(instrument.silent for instrument in found.instruments)
    unwell = found.state == "never run" or silent
    if found.state == "failed" or (strict and unwell):
        raise Exit(1)
    raise Exit(3 if found.refused else 0)


@app.command()
def verify(config: Config, start: Start = None, end: End = None) -> None:
    """Make the results again from the raw files, and name whatever differs."""
    from raindiv.pipeline.verify import proof_of
    from raindiv.pipeline.verify import verify as check

    campaign, period = load_campaign(config), Period.between(start, end)
    differences = check(campaign, period, True, say)
    print("\n".join(differences) or proof_of(campaign, period))
    raise Exit(1 if differences else 0)


@app.command()
def paper(
    configs: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: the cases that raindiv has.")] = None,
    out: Annotated[Path, Option(metavar="DIR")] = Path("processed/paper"),
) -> None:
    """Rebuild Figs. 3 to 5 and Tables 2 and 3 of doi:10.1017/S1759078726102852."""
    from raindiv.planning.paper import rebuild_paper

    console.print_table("Outage improvement in %, as printed and as computed", rebuild_paper(configs, out))
    say(f"Figures and tables: {out}")
