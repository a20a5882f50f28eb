"""The user's cache, for what is derived from a camera folder that must not be written to."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

VARIABLE = "SENSORPRINT_CACHE"
MOST_BYTES = 20 * 10**9
"""Beyond this the entries that were used longest ago are deleted; never the one in use."""


def cache_folder() -> Path:
    """Where the cache lies. It need not exist."""
    from platformdirs import user_cache_path

    return Path(os.environ.get(VARIABLE) or user_cache_path("sensorprint", appauthor=False)).absolute()


def cache_entry(key: str) -> Path:
    """The folder for `key`, marked as just used. Raises `OSError` if it cannot be made."""
    entries = cache_folder() / "derived"
    # The entries hold the noise of evidence photos.
    entries.mkdir(mode=0o700, parents=True, exist_ok=True)
    (entries / key).mkdir(exist_ok=True)
    os.utime(entries / key)
    return entries / key


def trim_cache(kept: Path) -> None:
    """Bring the entries beside `kept` within the limit."""
    with suppress(OSError):
        total = 0
        for entry in sorted(kept.parent.iterdir(), key=lambda entry: -entry.stat().st_mtime):
            total += sum(path.stat().st_size for path in entry.rglob("*") if path.is_file())
            if total > MOST_BYTES and entry != kept:
                shutil.rmtree(entry)
