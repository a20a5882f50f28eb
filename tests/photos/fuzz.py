"""Read many damaged files of every format under a memory cap: `python -m tests.photos.fuzz`. Linux only.

A file must give a result or a refusal that names it, print nothing, and finish. Its number makes it again.
"""

import argparse
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from sensorprint import read_fingerprint, read_photo
from sensorprint.errors import PhotoError
from tests.photos.forms import ISOLATED, fingerprint_files, mutated, photo_files

CAP = 2 * 10**9
HANG_SECONDS = 60
PASSES = ("read", "refused", "refused: out of memory", "refused: decoder died")


def case(seed: int, number: int) -> tuple[str, bytes]:
    """A form and a damaged file of it. Forms that cost a process are drawn less often."""
    files = photo_files() | fingerprint_files()
    weights = np.array([1 if form.startswith(ISOLATED) else 4 for form in files])
    rng = np.random.default_rng([seed, number])
    form = str(rng.choice(list(files), p=weights / weights.sum()))
    return form, mutated(files[form], rng)


def outcome(form: str, path: Path) -> str:
    try:
        (read_photo if form in photo_files() else read_fingerprint)(path)
    except PhotoError as error:
        if not str(error).startswith(str(path)):
            return "FILE NOT NAMED"
        return PASSES[2 if "not enough memory" in str(error) else 3 if "decoder stopped" in str(error) else 1]
    except Exception as error:
        return f"TRACEBACK {type(error).__name__}"
    return "read"


def work(seed: int, numbers: range, folder: Path) -> None:
    """The capped process: one line for each file."""
    import resource
    import warnings

    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("always")
    for number in numbers:
        form, data = case(seed, number)
        (folder / "file").write_bytes(data)
        printed = os.fstat(2).st_size
        result = outcome(form, folder / "file")
        print("PRINTED" if os.fstat(2).st_size > printed else result, flush=True)


def outcomes(seed: int, count: int, folder: Path):
    """Each file's outcome and seconds. A worker that dies or stalls is replaced by one that goes on."""
    number = 0
    while number < count:
        command = [sys.executable, "-m", __spec__.name, f"--seed={seed}", f"--files={count}"]
        with (folder / "errors").open("ab") as errors:
            worker = subprocess.Popen(
                [*command, f"--work={folder}", f"--first={number}"],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        lines: queue.Queue[str] = queue.Queue()
        threading.Thread(target=_forward, args=(worker, lines), daemon=True).start()
        result = ""
        while number < count and result not in ("HANG", "CRASH"):
            start = time.monotonic()
            try:
                result = lines.get(timeout=HANG_SECONDS)
            except queue.Empty:
                result = "HANG"
            yield result, time.monotonic() - start
            number += 1
        worker.kill()
        worker.wait()


def _forward(worker: subprocess.Popen, lines: queue.Queue) -> None:
    for line in worker.stdout:
        lines.put(line.strip())
    lines.put("CRASH")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the files that fail")
    parser.add_argument("--work", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--first", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        work(options.seed, range(options.first, options.files), options.work)
        return 0

    counts, slowest = defaultdict(Counter), 0.0
    with tempfile.TemporaryDirectory() as folder:
        for number, (result, seconds) in enumerate(outcomes(options.seed, options.files, Path(folder))):
            form, data = case(options.seed, number)
            counts[form][result] += 1
            slowest = max(slowest, seconds)
            if result not in PASSES:
                print(f"file {number} ({form}): {result}", flush=True)
                if options.keep:
                    (options.keep / f"{options.seed}-{number}").write_bytes(data)
        print(Path(folder, "errors").read_text(errors="replace")[:3000], end="", file=sys.stderr)
    total = sum(counts.values(), Counter())
    for form, results in [*sorted(counts.items()), ("all", total)]:
        print(f"{form:20}", ", ".join(f"{count} {result}" for result, count in sorted(results.items())))
    failures = sum(count for result, count in total.items() if result not in PASSES)
    print(f"{failures} of {options.files} files failed. The slowest took {slowest:.1f} s.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
