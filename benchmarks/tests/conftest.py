"""What the benchmarks' tests need. They take nothing from `tests/`."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def photos():
    """The real photos that `make validity` takes by default. CI must have them."""
    found = Path(__file__).resolve().parents[3] / "shared/photos"
    if not found.is_dir():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"needs the real photos in {found}")
    return found


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    """A cache that the user has named is neither read nor filled."""
    monkeypatch.delenv("SENSORPRINT_CACHE", raising=False)
