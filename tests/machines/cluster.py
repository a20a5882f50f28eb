"""`make cluster`: a scheduler, two workers and the command, each in a network namespace of its own."""

import sys
from dataclasses import replace

from tests.machines.machine import NATIVE
from tests.machines.network import network, on

if __name__ == "__main__":
    with network():
        command = replace(NATIVE, python=[*on("command"), sys.executable])
        command.test("tests/machines/mishaps.py", *sys.argv[1:])
