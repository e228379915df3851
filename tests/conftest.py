from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Reference values and other people's measurements, which are not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the reference data is not at ../shared")
    return SHARED
