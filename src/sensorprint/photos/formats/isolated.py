"""A decoder in a process of its own.

One changed byte can crash or stall a native decoder, and LibRaw prints to the terminal. Neither may disturb a
batch. Each file gets a new process, so that no file can bear on the pixels of another. This is no sandbox.
"""

import importlib.util
from collections.abc import Callable
from functools import partial

from sensorprint.photos.formats.decoded import Refusal, damaged, decoding
from sensorprint.runtime.child import call_in_child
from sensorprint.runtime.executor import Result

# Many times what the slowest decoder needs, so that a busy machine refuses nothing.
_SECONDS, _SECONDS_PER_MEGABYTE = 120, 30
_EXTRAS = {
    "HEIC": ("pillow_heif", "heic", "HEIC"),
    "RAW": ("rawpy", "raw", "camera RAW"),
    "HDF5": ("h5py", "matlab", "HDF5 and MATLAB 7.3 files"),
}
"""For the kinds of file whose library is optional: that library, its extra, and what it reads."""


def decode_isolated(decoder: Callable[..., Result], kind: str, data: bytes, **options: int) -> Result:
    """What the module-level function `decoder` returns or refuses; a crash becomes a refusal too."""
    if kind in _EXTRAS:
        _require(*_EXTRAS[kind])
    seconds = _SECONDS + _SECONDS_PER_MEGABYTE * len(data) // 10**6
    try:
        answer = call_in_child(partial(_answer, partial(decoder, data, **options), kind), seconds=seconds)
    except TimeoutError as error:
        raise damaged(kind, f"its decoder had not finished after {seconds} seconds") from error
    except ChildProcessError as error:
        raise Refusal(
            f"the {kind} decoder {error}, so the file is damaged or memory ran out. "
            "Obtain another copy of the file, or use fewer workers."
        ) from error
    except OSError as error:
        raise Refusal(f"the {kind} decoder could not be started ({error}). Use fewer workers.") from error
    if isinstance(answer, Refusal):
        raise answer
    return answer


def _require(module: str, extra: str, files: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise Refusal(
            f"reading {files} needs the '{extra}' extra. Install it with `pip install \".[{extra}]\"` in "
            f"sensorprint's source folder, or `pip install {module.replace('_', '-')}`."
        )


def _answer(decode: Callable[[], Result], kind: str) -> Result | Refusal:
    try:
        with decoding(kind):
            return decode()
    except Refusal as refusal:
        return refusal
