"""What is recorded beside a result, so that a second examiner can repeat it."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

from sensorprint._version import __version__
from sensorprint.photos import Photo, decoder_versions

METHOD = 4
"""The method's number, for people. What tells two methods apart without fail is `method_digest`."""


def recorded_metadata(photo: Photo) -> dict[str, Any]:
    """A photo's tags, its file format, and anything that the decoder assumed or converted."""
    return {**photo.metadata, "format": photo.format} | ({"notes": list(photo.notes)} if photo.notes else {})


@cache
def versions() -> dict[str, str]:
    """The versions of this package, of Python, and of the libraries that decode and compute."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {
        "sensorprint": __version__,
        "python": platform.python_version(),
        **libraries,
        **decoder_versions(),
    }
