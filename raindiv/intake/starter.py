"""`raindiv init`: a commented campaign file to start from."""

from importlib.resources import files
from pathlib import Path

from raindiv.messages.errors import CampaignError


def new_campaign_file(folder: Path) -> Path:
    path = folder / "campaign.toml"
    if path.exists():
        raise CampaignError(f"{path} exists, and is left as it is; give another folder")
    return path


def write_starter(folder: Path) -> Path:
    path = new_campaign_file(folder)
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    path.write_bytes(files("raindiv.intake").joinpath("starter.toml").read_bytes())
    return path
