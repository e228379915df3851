"""`raindiv synthesize`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from raindiv.campaign.loading import load_campaign
from raindiv.cli import console
from raindiv.cli.console import say
from raindiv.cli.options import Config, names_in
from raindiv.messages.errors import CampaignError
from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import DAY_S

_EVENT_MINUTES = 120.0


class SeriesFormat(StrEnum):
    netcdf = "netcdf"
    csv = "csv"
    opensand = "opensand"
    sns3 = "sns3"


def synthesize(
    config: Config,
    days: Annotated[int, Option(help="How long the series is.")] = 30,
    step_s: Annotated[float, Option("--step-s", "--step", help="Seconds between samples, from 1.")] = 1,
    seed: Annotated[int, Option(help="The same seed gives the same rain.")] = 0,
    total: Annotated[bool, Option("--total", help="Add gas, cloud and scintillation.")] = False,
    links: Annotated[list[str] | None, Option(metavar="LINK,LINK", help="Default: all the fixed ones.")] = None,
    file_format: Annotated[SeriesFormat, Option("--format")] = SeriesFormat.netcdf,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: <processed>/series.")] = None,
    worst: Annotated[int | None, Option(metavar="N", help="Write only the N deepest events.")] = None,
    of: Annotated[str | None, Option(metavar="NAME", help="Whose events. Default: the first group, or link.")] = None,
    minutes: Annotated[float | None, Option(help=f"The length of each event. Default: {_EVENT_MINUTES:g}.")] = None,
) -> None:
    """Write simulated fade series for a system simulator, and print the files' paths."""
    from raindiv.planning.fade_series import Request, set_up_series, worst_events
    from raindiv.planning.series_saving import save_events, save_series, series_folder

    if worst is None and (of or minutes is not None):
        raise CampaignError("--of and --minutes are for the events of --worst; give that too")
    campaign = load_campaign(config)
    folder = series_folder(campaign, out)
    series, findings = set_up_series(campaign, Request(days, step_s, seed, total, names_in(links, campaign.links)))
    status = console.tell(findings.notices)
    if worst is None:
        written = save_series(series, folder, file_format, progress=True)
    else:
        name, events = worst_events(campaign, series, worst, _EVENT_MINUTES if minutes is None else minutes, of)
        if not events:
            raise CampaignError(f"rain never fades {name} in these {days} days; give more days, or another --of")
        written = save_events(series, events, folder, file_format)
        for number, event in enumerate(events, 1):
            day = 1 + (event.first + event.samples / 2) * series.step_s // DAY_S
            say(f"Event {number}: rain takes {event.peak_db:.1f} dB of {name}, on day {day:.0f}.")
        if len(events) < worst:
            say(f"Rain fades {name} on only {len(events)} days that are apart, and a day has one event at most.")
    in_folder = {*folder.glob("simulated_*"), *folder.glob("event_*/simulated_*")}
    if earlier := sorted(in_folder - set(written)):
        say(f"warning: {folder} also holds earlier series: {some_of([str(p.relative_to(folder)) for p in earlier])}")
    say("These files are simulated, and no measurement.")
    print(*written, sep="\n")
    raise Exit(status)
