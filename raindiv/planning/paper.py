"""Rebuild Figs. 3 to 5 and Tables 2 and 3 of Moraitis et al. (2026), doi:10.1017/S1759078726102852."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from raindiv.campaign.loading import load_campaign
from raindiv.messages.errors import CampaignError
from raindiv.models import raincell
from raindiv.models.normal.tail import mend_correlation, upper_tail
from raindiv.models.paths import Outage, SlantPath
from raindiv.planning.scenario import set_up
from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import rain_chart
from raindiv.report.figures.drawing import write_charts
from raindiv.store import files
from raindiv.store.result_files import as_csv

_SITES_TABLE, _ORBITS_TABLE = 2, 3  # their numbers in the paper
_FIGURE_OF_TABLE = {_SITES_TABLE: (4, "site"), _ORBITS_TABLE: (5, "orbital")}
_LINKS_AND_DASHES = (("1 link", "-"), ("2 links", "--"), ("3 links", ":"))
_MARGINS_DB = np.arange(1.0, 31)
# The separations that the paper states for satellites 1 and 2, 1 and 3, and 2 and 3. No three directions have them.
_STATED_SEPARATIONS_DEG = (16, 30, 11)


def _own_cases() -> Path:
    """configs/paper in the working folder; else the wheel's copy of it, or the checkout's."""
    places = Path("configs/paper"), Path(__file__).with_name("paper_cases")
    return next(filter(Path.is_dir, places), Path(__file__).parents[2] / "configs" / "paper")


def rebuild_paper(configs: Path | None, out: Path) -> pd.DataFrame:
    """Write the figures and tables under `out`; return both tables as one, with the printed values beside ours."""
    configs = configs or _own_cases()
    if not (configs / "printed.csv").is_file():
        raise CampaignError(f"{configs} has no printed.csv; leave the folder out to use raindiv's own cases")
    table = pd.read_csv(configs / "printed.csv", comment="#").assign(
        raindiv_percent=np.nan, true_azimuths_percent=np.nan, equation_14_as_printed_percent=np.nan
    )
    rain: dict[str, pd.DataFrame] = {}
    lines: dict[tuple[int, str], list[Line]] = {}
    for number, case in dict.fromkeys(zip(table["table"], table["case"], strict=True)):
        campaign = load_campaign(configs / f"{case}.toml").model_copy(update={"processed": out.resolve() / "sites"})
        setup = set_up(campaign)
        fixed = {link: path for link, path in setup.paths.items() if isinstance(path, SlantPath)}
        rain |= {str(site): rows for site, rows in setup.findings.table("rain").groupby("site", sort=False)}
        for band in ("Ka", "Q"):
            paths = [fixed[link] for link in campaign.diversity[f"{band}_3"].links]
            readings = _readings(number, paths, setup.models.cell)
            for row in table.index[(table["case"] == case) & (table["band"] == band)]:
                for column, outages in readings.items():
                    table.loc[row, column] = _improvement_percent(outages, table["links"][row], table["margin_db"][row])
            drawn = lines.setdefault((number, band), [])
            colour = len(drawn) // len(_LINKS_AND_DASHES)  # one for each case
            for outage, (links, dash) in zip(readings["raindiv_percent"], _LINKS_AND_DASHES, strict=True):
                drawn.append(Line(f"{campaign.name}, {links}", _MARGINS_DB, outage.percent(_MARGINS_DB), colour, dash))
    charts = [replace(rain_chart("fig3", rain), title="Fig. 3: rain rate at the six sites, from P.837-7")]
    for (number, band), drawn in lines.items():
        figure, kind = _FIGURE_OF_TABLE[number]
        panel = Panel("Fade margin (dB)", "Outage (% of time)", drawn, log_y=True)
        charts.append(Chart(f"fig{figure}_{band}", f"Fig. {figure}: {kind} diversity, {band} band", [panel]))
    write_charts(charts, out)
    for number in (_SITES_TABLE, _ORBITS_TABLE):
        files.write_bytes(out / f"table{number}.csv", as_csv(table[table["table"] == number].dropna(axis=1)).encode())
    return table


def _readings(table_number: int, paths: list[SlantPath], cell: raincell.Cell) -> dict[str, list[Outage]]:
    """The outages of one, two and three links, by column. The paper's orbits can be read in three ways."""
    as_they_point = [raincell.outage(paths[:count], cell) for count in (1, 2, 3)]
    if table_number != _ORBITS_TABLE:
        return {"raindiv_percent": as_they_point}
    return {
        "raindiv_percent": _at_stated_angles(paths, cell, with_cosine=True),
        "true_azimuths_percent": as_they_point,
        "equation_14_as_printed_percent": _at_stated_angles(paths, cell, with_cosine=False),
    }


def _improvement_percent(outages: list[Outage], links: int, margin_db: float) -> float:
    """The share of one link's outage that so many links avoid."""
    alone, together = outages[0], outages[links - 1]
    return float(100 * (1 - together.percent(margin_db)[0] / alone.percent(margin_db)[0]))


def _at_stated_angles(paths: list[SlantPath], cell: raincell.Cell, with_cosine: bool) -> list[Outage]:
    """One, two and three orbits, with each pair at its stated separation (equation 15).

    Without the cosine, dpsi in radians stands in its place in equation 14: an azimuth difference of arccos(dpsi).
    """
    fadings = [raincell.fading(path, cell) for path in paths]
    matrix = np.eye(3)
    for (i, j), separation in zip(combinations(range(3), 2), _STATED_SEPARATIONS_DEG, strict=True):
        first, second, apart = np.radians([paths[i].elevation_deg, paths[j].elevation_deg, separation])
        dpsi = np.arccos((np.cos(apart) - np.sin(first) * np.sin(second)) / (np.cos(first) * np.cos(second)))
        turned = replace(
            paths[j], azimuth_deg=paths[i].azimuth_deg + float(np.degrees(dpsi if with_cosine else np.arccos(dpsi)))
        )
        rho = raincell.track_correlation(paths[i], turned, cell)
        matrix[i, j] = matrix[j, i] = raincell.log_correlation(rho, fadings[i].sigma, fadings[j].sigma)

    def outage(count: int) -> Outage:
        part = mend_correlation(matrix[:count, :count])[0]
        return Outage(
            count, lambda margins_db: 100 * upper_tail(raincell.thresholds(margins_db, fadings[:count]), part)
        )

    return [outage(count) for count in (1, 2, 3)]
