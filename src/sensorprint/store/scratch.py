"""Temporary folders for what is computed from the evidence. None outlives its block, however that ends."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sensorprint.errors import SensorprintError
from sensorprint.files import exclusive

_PREFIX = "sensorprint-scratch-"
_CLAIM, _CLAIMED = "claim.lock", "claimed"
_ENDING = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]
_REMOVALS = 20


class _Ended(SystemExit):
    """The process was told to end. An event loop would swallow any other exception."""


@contextmanager
def tidy_ending() -> Iterator[None]:
    """A signal that would end the process at once ends it only after this block has cleaned up.

    A signal that the program handles or ignores is left to it. Only the main thread can take signals.
    """
    received: list[int] = []
    running = True

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        if running and len(received) == 1:
            raise _Ended

    in_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDING if in_main and signal.getsignal(each) is signal.SIG_DFL]
    try:
        for each in taken:
            signal.signal(each, unwind)
        yield
    finally:
        running = False
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A new folder within the temporary one, for its owner alone."""
    _remove_orphans()
    with tidy_ending():
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        try:
            with exclusive(folder / _CLAIM, busy=None):
                (folder / _CLAIMED).touch()
                yield folder
        finally:
            remove_folder(folder)


def remove_folder(folder: Path) -> None:
    """Remove all of it, though the last jobs may still write there, and Ctrl-C may be pressed again."""
    interruption = None
    for _ in range(_REMOVALS):
        try:
            shutil.rmtree(folder, ignore_errors=True)
            if not os.path.lexists(folder):
                break
        except (KeyboardInterrupt, _Ended) as error:
            interruption = error
    if interruption:
        raise interruption


def is_held(lock: Path) -> bool:
    """Whether a running process holds this lock. In doubt, one does."""
    with suppress(SensorprintError, OSError), exclusive(lock, busy=SensorprintError()):
        return False
    return True


def _remove_orphans() -> None:
    """No process can clean up after SIGKILL or a power cut, so the next one does."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if not folder.is_symlink() and (folder / _CLAIMED).exists() and not is_held(folder / _CLAIM):
                remove_folder(folder)
