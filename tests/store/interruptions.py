"""Kills and full disks at chosen moments of an enrolment."""

import errno
import multiprocessing
import os
import signal
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

FILE_OPERATIONS = [(Path, "open"), (Path, "replace"), (Path, "unlink"), (Path, "mkdir"), (os, "fsync")]


@contextmanager
def before_file_operations(action):
    """Call `action` with the number of each file operation, just before it."""
    numbers = count()

    def watched(function):
        def call(*arguments, **options):
            action(next(numbers))
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in FILE_OPERATIONS:
            patch.setattr(owner, name, watched(getattr(owner, name)))
        yield


def in_another_process(function):
    process = multiprocessing.get_context("fork").Process(target=function)
    process.start()
    process.join()
    return process.exitcode


def kill_at(moment, function):
    """Run `function` in another process, which dies just before this file operation."""

    def run_and_die():
        with before_file_operations(lambda step: step >= moment and os.kill(os.getpid(), signal.SIGKILL)):
            function()

    assert in_another_process(run_and_die) == -signal.SIGKILL


@contextmanager
def room_for(files):
    """The disk is full once so many files have been written."""
    left, rename = count(files, -1), Path.replace

    def rename_while_there_is_room(*paths):
        if next(left) <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(*paths)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", rename_while_there_is_room)
        yield
