"""Long work, one job at a time, apart from any request: so it outlives a reload or a closed tab."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sensorprint.errors import SensorprintError
from sensorprint.runtime.executor import Progress
from sensorprint.web.casework.hashes import Hashes
from sensorprint.web.stored.records import Records
from sensorprint.web.stored.state import HASHES, Outcome

Job = Callable[[Progress], list[str]]
"""A job does its work, and returns sentences on how it went."""

_AGAIN = "Nothing is lost: start it again to finish."


class Busy(SensorprintError):
    """Another job is running."""


class _Cancelled(Exception):
    """Raised out of the progress callback."""


class Jobs:
    """`running` is the title of the current job, and `stage` its last report of progress."""

    def __init__(self, records: Records, hashes: Hashes) -> None:
        self._records, self._hashes = records, hashes
        self._turn, self._cancelled = threading.Lock(), threading.Event()
        self.running: str | None = None
        self.stage = ("", 0, 0)
        self._thread: threading.Thread | None = None

    def check_idle(self) -> None:
        if self.running:
            raise Busy(f"{self.running} is running, perhaps from another tab. Wait for it, or cancel it.")

    def start(self, title: str, job: Job) -> None:
        """Begin, unless a job is running."""
        with self._turn:
            self.check_idle()
            # This stands if the server dies.
            with self._records.editing() as state:
                state.outcome = Outcome(title, "Interrupted", [f"The workbench was stopped. {_AGAIN}"])
            self._cancelled.clear()
            self.running, self.stage = title, ("Starting", 0, 0)
            self._thread = threading.Thread(target=self._run, args=(title, job), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        """The job ends at its next report of progress."""
        self._cancelled.set()

    def stop(self) -> None:
        """Cancel, and wait until the job has cleaned up, though Ctrl-C is pressed again."""
        self.cancel()
        # A `join` that is interrupted can take the thread for ended.
        while self._thread and self._thread.is_alive():
            with suppress(KeyboardInterrupt):
                time.sleep(0.02)

    def _progress(self, stage: str, done: int, total: int) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self.stage = stage, done, total

    def _run(self, title: str, job: Job) -> None:
        try:
            word, sentences = "Finished", job(self._progress)
        except _Cancelled:
            word, sentences = "Cancelled", [_AGAIN]
        except (SensorprintError, OSError) as error:
            word, sentences = "Failed", [str(error), *getattr(error, "__notes__", ())]
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed.", title)
            word, sentences = "Failed", [f"{error!r}. The workbench's terminal has the details."]
        # What the job has hashed need not be read again after a restart.
        with suppress(SensorprintError), self._records.editing({HASHES: self._hashes.known.copy()}) as state:
            state.outcome = Outcome(title, word, sentences)
        self.running = None
