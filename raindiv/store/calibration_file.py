"""A saved calibration, which `predict` and `plan` can use."""

from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from raindiv.messages.errors import CampaignError
from raindiv.models.calibrated import Calibration
from raindiv.store.files import read_json, write_json


def write_calibration(path: Path, calibration: Calibration) -> None:
    """As JSON, for `predict` and `plan` to take."""
    write_json(path, asdict(calibration))


def read_calibration(path: Path) -> Calibration:
    """What `write_calibration` wrote."""
    try:
        calibration = TypeAdapter(Calibration).validate_python(read_json(path))
    except (ValidationError, OSError):
        calibration = Calibration()
    if not calibration.places:
        raise CampaignError(f"{path} is no calibration; give a calibration.json from the results of `raindiv run`")
    return calibration
