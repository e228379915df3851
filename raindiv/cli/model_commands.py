"""`predict` and `plan`. Both say their warnings and write their files first, so that `| head` loses neither."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from raindiv.campaign.loading import load_campaign
from raindiv.cli import console
from raindiv.cli.console import say
from raindiv.cli.options import Calibration, Config, Format, Output, names_in
from raindiv.messages.errors import CampaignError

if TYPE_CHECKING:
    import pandas as pd

    from raindiv.planning.ranking import Plan

_ASSUMED = "Assumed for each link"
_SKY = "What the links to constellations see"
_KEYS = ["name", "source"]
Risk = Annotated[float | None, Option(help="The % of years that may miss the availability. Default: the average year.")]


def predict(
    config: Config,
    margins: Annotated[str | None, Option(metavar="3,10,20", help="Fade margins in dB.")] = None,
    availability: Annotated[float | None, Option(help="Give the margins for this % of the year.")] = None,
    total: Annotated[bool, Option("--total", help="Add gas, cloud and scintillation, and give the parts.")] = False,
    output: Output = Format.table,
    calibration: Calibration = None,
    risk: Risk = None,
    dynamics: Annotated[bool, Option("--dynamics", help="Add switching and the lengths of outages.")] = False,
) -> None:
    """The models alone: outage at each margin, and the margin for each outage."""
    from raindiv.planning import outages
    from raindiv.planning.scenario import set_up
    from raindiv.store.result_files import as_csv

    try:
        margins_db = None if margins is None else [float(margin) for margin in margins.split(",")]
    except ValueError:
        raise CampaignError(f"--margins {margins!r}: write numbers of dB with commas between, as in 3,10,20") from None
    scenario = set_up(load_campaign(config), calibration, risk, progress=True)
    findings = outages.predict(scenario, margins_db, availability, total, dynamics)
    tables = findings.tables()
    status = console.tell(findings.notices)
    if output is Format.csv:
        # CSV holds one table: the first of these that was asked for.
        asked = {"simulated_outages": dynamics, "total": total, "quantiles": availability is not None}
        name = next((name for name, is_asked in asked.items() if is_asked), "exceedance")
        print(as_csv(findings.table(name), findings.simulated), end="")
    elif output is Format.json:
        console.print_json(tables, findings.notices, findings.simulated)
    else:
        _print_predictions(tables, outages_too=availability is None or margins is not None)
    raise Exit(status)


def _print_predictions(tables: dict[str, "pd.DataFrame"], outages_too: bool) -> None:
    def main_levels(rows: "pd.DataFrame") -> "pd.DataFrame":
        return rows[rows["percent"].isin([1, 0.1, 0.01, 0.001])] if rows["percent"].nunique() > 1 else rows

    console.print_table(_ASSUMED, tables["links"])
    if "sky" in tables:
        console.print_table(_SKY, tables["sky"])
    if outages_too:
        title = "Outage in % of the year, by fade margin (rain only)"
        console.print_across(title, tables["exceedance"], _KEYS, "attenuation_db", "percent", "dB")
        if "outage_parts" in tables and tables["outage_parts"]["no_satellite_percent"].any():
            title = "The same without the time that has no satellite"
            console.print_across(title, tables["outage_parts"], _KEYS, "attenuation_db", "rain_percent", "dB")
        title = "Outage in % of the worst month (P.841)"
        console.print_across(title, tables["worst_month"], _KEYS, "threshold_db", "percent", "dB")
    title = "Margin in dB, by outage (rain only)"
    console.print_across(title, main_levels(tables["quantiles"]), _KEYS, "percent", "attenuation_db", "%")
    console.print_table("Outage with each link's own margin (rain only)", tables["margins"])
    if "total" in tables:
        console.print_table("Margin in dB with gas, cloud and scintillation", main_levels(tables["total"]))
    if "simulated_switching" in tables:
        title = "Rain margin in dB behind a real switch, by rainfield (simulated)"
        console.print_table(title, main_levels(tables["simulated_switching"]))
    if "simulated_outages" in tables:
        title = "Outages a year that last longer, by rainfield (simulated)"
        keys = ["name", "threshold_db"]
        console.print_across(title, tables["simulated_outages"], keys, "duration_s", "outages_a_year", "s")


def plan(
    config: Config,
    availability: Annotated[float, Option(help="The target, in % of the year.")] = 99.99,
    worst_month: Annotated[bool, Option("--worst-month", help="The target is for the worst month.")] = False,
    total: Annotated[bool, Option("--total", help="Rank by the margin with gas, cloud and scintillation.")] = False,
    size: Annotated[int | None, Option(metavar="M", help="Choose networks of so many links.")] = None,
    needed: Annotated[int, Option(metavar="N", help="How many of them must be up.")] = 1,
    include: Annotated[
        list[str] | None, Option(metavar="LINK,LINK", help="Links or sites that are owned already.")
    ] = None,
    top: Annotated[int, Option(help="How many of each size to show.")] = 5,
    model: Annotated[
        str | None, Option(help="The model to rank by. Default: calibrated if given, else rainfield.")
    ] = None,
    output: Output = Format.table,
    calibration: Calibration = None,
    risk: Risk = None,
) -> None:
    """Rank combinations of links by the margin that they need: all of up to three, or the best of --size."""
    from raindiv.planning import ranking
    from raindiv.planning.saving import save_plan
    from raindiv.planning.scenario import set_up
    from raindiv.store.result_files import as_csv

    scenario = set_up(load_campaign(config), calibration, risk, progress=True)
    owned = names_in(include, scenario.campaign.links)
    findings = scenario.findings
    question = ranking.Question(availability, model, worst_month, total, size, needed, owned, top)
    made = ranking.plan(scenario, question, progress=True)
    folder = save_plan(scenario.campaign, made)
    status = console.tell(findings.notices)
    say(f"For {made.target}. {made.searched} Tables and plots: {folder}")
    if output is Format.csv:
        print(as_csv(made.tables["ranking"], findings.simulated), end="")
    elif output is Format.json:
        console.print_json(
            made.tables, findings.notices, findings.simulated, target=made.target, exhaustive=made.exhaustive
        )
    else:
        _print_plan(made)
    raise Exit(status)


def _print_plan(made: "Plan") -> None:
    tables, question = made.tables, made.question
    print(f"Margins in dB for {made.target}, best first by {question.ranked_by}.")
    print(
        f"margin_db and each model's are for rain only; total_db adds gas, cloud and scintillation. {made.searched}\n"
    )
    if made.risk_percent is None:
        print("A margin for the average year fails in about half of all years; --risk 10 gives one for nine in ten.\n")
    for size, rows in tables["ranking"].groupby("size"):
        shown = rows.head(question.top)
        models = [f"{source}_db" for source in made.sources]
        columns = ["margin_db", "total_db", "gain_db", "trust", *models, "own_margins_minutes", "links"]
        if "no_satellite_percent" in shown and shown["no_satellite_percent"].any():
            columns.insert(-1, "no_satellite_percent")
        title = f"{question.needed} of {size} links" if size != 1 else "One link"
        console.print_table(
            f"{title}, by {shown['model'].iloc[0]}", shown[columns], end=f"\nThe first: {shown['why'].iloc[0]}.\n"
        )
    if "spares" in tables:
        console.print_table("The best network with each number of spares", tables["spares"].drop(columns="why"))
        for spare in tables["spares"].query("trust in ('low', 'none') or total_db.isna()").itertuples():
            print(f"With {spare.spares} spare: {spare.why}.")
    if "gain_by_separation" in tables:
        title = "Gain in dB from a second site like the first link's"
        console.print_across(title, tables["gain_by_distance"], ["distance_km"], "source", "gain_db", "")
        title = "Gain in dB from a second satellite"
        console.print_across(title, tables["gain_by_separation"], ["separation_deg"], "source", "gain_db", "")
    if "sky" in tables:
        _print_what_to_buy(tables)
        console.print_table(_SKY, tables["sky"])
    console.print_table(_ASSUMED, tables["assumed"])


def _print_what_to_buy(tables: dict[str, "pd.DataFrame"]) -> None:
    name = tables["in_view"]["name"].iloc[0]
    for table, axis, unit, words in (
        ("gain_by_antennas", "antennas", "", "by its antennas"),
        ("gain_by_distance", "distance_km", "km", "with a like site toward the pole, by their distance"),
    ):
        rows = tables[table]
        console.print_across(f"Rain margin in dB for {name}, {words}", rows, ["source"], axis, "margin_db", unit)
        for why, doubted in rows[rows["trust"] == "low"].groupby("why", sort=False):
            print(f"Low trust at {', '.join(f'{at:g}' for at in doubted[axis].unique())} {unit or axis}: {why}.\n")
