"""Run a command on some cores, and write what it used to a file: launch.py FILE CORES COMMAND...

A small process of its own does this, because Linux counts a parent's memory in its child's peak.
"""

import json
import os
import sys
import time

if __name__ == "__main__":
    report, cores, *command = sys.argv[1:]
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(cores)])
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    used = [time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024]
    with open(report, "w") as file:  # noqa: PTH123
        json.dump(used, file)
    sys.exit(os.waitstatus_to_exitcode(status))
