"""What is recorded beside a result, so that a second examiner can repeat it."""

import platform
from functools import cache
from typing import Any

import numba
import numpy
import scipy

from sensorprint._version import __version__
from sensorprint.photos import Photo, decoder_versions


def recorded_metadata(photo: Photo) -> dict[str, Any]:
    """A photo's tags, its file format, and anything that the decoder assumed or converted."""
    return {**photo.metadata, "format": photo.format} | ({"notes": list(photo.notes)} if photo.notes else {})


@cache
def versions() -> dict[str, str]:
    """The versions of this package, of Python, and of the libraries that decode and compute."""
    libraries = {module.__name__: module.__version__ for module in (numpy, scipy, numba)}
    return {
        "sensorprint": __version__,
        "python": platform.python_version(),
        **libraries,
        **decoder_versions(),
    }
