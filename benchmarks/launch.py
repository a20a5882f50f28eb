"""Run a command on some cores, and write what it used to a file: launch.py FILE CORES COMMAND...

A small process of its own does this, because Linux counts a parent's memory in its child's peak.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress


def watch_workers(command: int, peaks: dict[str, int]) -> None:
    """Keep the peak bytes of each child that the command's main thread starts."""
    while True:
        with suppress(OSError), open(f"/proc/{command}/task/{command}/children") as children:  # noqa: PTH123
            for child in children.read().split():
                with open(f"/proc/{child}/status") as status:  # noqa: PTH123
                    peaks.update((child, int(line.split()[1]) * 1024) for line in status if "VmHWM" in line)
        time.sleep(0.2)


if __name__ == "__main__":
    report, cores, *command = sys.argv[1:]
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(cores)])
    start, workers = time.perf_counter(), dict[str, int]()
    process = os.posix_spawn(command[0], command, os.environ)
    threading.Thread(target=watch_workers, args=(process, workers), daemon=True).start()
    _, status, usage = os.wait4(process, 0)
    memory = usage.ru_maxrss * 1024 + sum(workers.values())
    with open(report, "w") as file:  # noqa: PTH123
        json.dump([time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory], file)
    sys.exit(os.waitstatus_to_exitcode(status))
