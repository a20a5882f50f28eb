"""Run a decoder in a process of its own.

One changed byte can crash or stall a native decoder, and LibRaw prints to the terminal. Neither may disturb a
batch. Each file gets a new process, so that no file can bear on the pixels of another. This is no sandbox.
"""

import importlib
import json
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, damaged
from sensorprint.runtime.processes import child_call, own_output

# Many times what the slowest decoder needs, so that a busy machine refuses nothing.
_SECONDS, _SECONDS_PER_MEGABYTE = 120, 30
_STRIPS = 256


def decode_isolated(decoder: Callable[..., Decoded], data: bytes, kind: str, **options: int) -> Decoded:
    """What the module-level function `decoder` returns or refuses; a crash becomes a refusal too."""
    call = child_call(__name__, decoder.__module__, decoder.__name__, kind, json.dumps(options))
    seconds = _SECONDS + _SECONDS_PER_MEGABYTE * len(data) // 10**6
    try:
        child = Popen(**call, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    except OSError as error:
        raise Refusal(f"the {kind} decoder could not be started ({error}). Use fewer workers.") from error
    stalled = threading.Event()

    def give_up() -> None:
        stalled.set()
        child.kill()

    timer = threading.Timer(seconds, give_up)
    with child:
        try:
            timer.start()
            # If the child dies, the pipes break or end early, and its status tells the rest.
            with suppress(OSError, EOFError):
                return _answer(child, data)
            child.wait()
        finally:
            timer.cancel()
            child.kill()
    if stalled.is_set():
        raise damaged(kind, f"its decoder had not finished after {seconds} seconds")
    raise Refusal(
        f"the {kind} decoder stopped with status {child.returncode}, so the file is damaged or memory "
        "ran out. Obtain another copy of the file, or use fewer workers."
    )


def _answer(child: Any, data: bytes) -> Decoded:
    """The samples are read straight into their array: each copy of a large photo is most of a gigabyte."""
    with child.stdin:
        child.stdin.write(data)
    if not (line := child.stdout.readline()).endswith(b"\n"):
        raise EOFError
    if "refusal" in (answer := json.loads(line)):
        raise Refusal(answer["refusal"])
    samples = np.empty(answer.pop("shape"), answer.pop("dtype"))
    if child.stdout.readinto(samples.reshape(-1).view(np.uint8)) < samples.nbytes:
        raise EOFError
    return Decoded(samples, **answer)


def serve() -> None:
    """The child: a file's bytes in; one line of JSON and the samples out."""
    module, name, kind, options = sys.argv[1:]
    with own_output() as output:
        try:
            decoded = getattr(importlib.import_module(module), name)(
                sys.stdin.buffer.read(), **json.loads(options)
            )
        except MemoryError:
            raise
        except Exception as error:
            refusal = error if isinstance(error, Refusal) else damaged(kind, error)
            if isinstance(error, ImportError):
                refusal = Refusal(f"the {kind} decoder could not be loaded ({error}). Install it again.")
            output.write(json.dumps({"refusal": str(refusal)}).encode() + b"\n")
            return
        answer = dict(vars(decoded))
        samples = np.atleast_1d(answer.pop("samples"))
        answer |= {"shape": samples.shape, "dtype": samples.dtype.str}
        output.write(json.dumps(answer).encode() + b"\n")
        for strip in np.array_split(samples, _STRIPS):
            output.write(strip.tobytes())
