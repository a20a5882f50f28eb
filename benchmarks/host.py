"""A virtual machine's host may withhold the cores for seconds. A time taken then is the host's, not ours."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")

MOST_WITHHELD, TRIES = 0.03, 3


def withheld() -> float:
    """The seconds so far for which a core had work and the host did not run it: Linux's "steal"."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def undisturbed(measure: Callable[[], Value], cores: int) -> Value:
    """The first try in which the host withheld little of so many cores' time; or else the least disturbed.

    What was measured has no say in the choice.
    """
    tries = []
    for _ in range(TRIES):
        before, start = withheld(), time.perf_counter()
        value = measure()
        tries.append(((withheld() - before) / (cores * (time.perf_counter() - start)), value))
        if tries[-1][0] <= MOST_WITHHELD:
            break
        print(f"The host withheld {tries[-1][0]:.0%} of try {len(tries)} of {TRIES}.", file=sys.stderr)
    return min(tries, key=lambda each: each[0])[1]
