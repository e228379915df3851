"""`raindiv init`: a commented campaign file to start from."""

from importlib.resources import files
from pathlib import Path

from raindiv.campaign.json_schema import schema_text
from raindiv.messages.errors import CampaignError

SCHEMA_FILE = "campaign.schema.json"


def new_campaign_file(folder: Path) -> Path:
    """Where a folder's campaign file is to go. Raises CampaignError if it has one already."""
    path = folder / "campaign.toml"
    if path.exists():
        raise CampaignError(f"{path} exists, and is left as it is; give another folder")
    return path


def write_campaign_file(path: Path, text: str) -> None:
    """Write it with its JSON Schema beside it, and a first line that points an editor there."""
    path.with_name(SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")
    path.write_text(f"#:schema ./{SCHEMA_FILE}\n{text}", encoding="utf-8")


def write_starter(folder: Path) -> Path:
    """Write the campaign file and make its empty `raw` folder. Returns the file's path."""
    path = new_campaign_file(folder)
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    write_campaign_file(path, files("raindiv.intake").joinpath("starter.toml").read_text(encoding="utf-8"))
    return path
