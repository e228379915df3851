"""A synthetic series, or its worst events, as files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import CampaignError
from raindiv.store.series_files import WRITERS, Heading
from raindiv.synthesis.series import Event, Piece, Series
from raindiv.version import __version__
from raindiv.workers.pool import Pool


def heading_of(series: Series) -> Heading:
    """What a series file says of itself, in any format."""
    parts = "rain, gas, cloud and scintillation" if series.airs else "rain"
    return Heading(
        [path.name for path in series.paths],
        [(*path.place, 1000 * path.altitude_km) for path in series.paths],
        series.step_s,
        series.samples,
        f"simulated attenuation by {parts} in dB",
        f"{series.days} days with the seed {series.seed}, by rainfield in raindiv {__version__}",
    )


def series_folder(campaign: Campaign, given: Path | None) -> Path:
    """The one that is given, or else `<processed>/series`."""
    folder = given.resolve() if given else campaign.resolve(campaign.processed) / "series"
    has_raw_files = campaign.gauges or campaign.beacons
    if given and has_raw_files and folder.is_relative_to(campaign.resolve(campaign.raw)):
        raise CampaignError(f"{given} is in the raw folder, where simulated files must not mix with real ones")
    return folder


def save_series(series: Series, folder: Path, file_format: str, progress: bool) -> list[Path]:
    """Draw and write it a day at a time, so that it is never whole in memory. Returns the files."""
    with Pool(workers=1, progress=progress).bar("Synthesizing", series.days) as advance:

        def ticking() -> Iterator[Piece]:
            for piece in series.pieces():
                yield piece
                advance()

        return WRITERS[file_format](folder, heading_of(series), ticking())


def save_events(series: Series, events: Sequence[Event], folder: Path, file_format: str) -> list[Path]:
    """Each in a folder of its own, with its time from zero."""
    whole = heading_of(series)
    written = []
    for number, (event, piece) in enumerate(zip(events, series.cut_out(events), strict=True), 1):
        origin = f"event {number}, from second {event.first * series.step_s:.0f} of {whole.origin}"
        heading = replace(whole, samples=event.samples, origin=origin)
        written += WRITERS[file_format](folder / f"event_{number}", heading, [piece])
    return written
