"""Machine code for this processor: making it from LLVM's modules, and calling it."""

import ctypes
import struct
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm

Kinds = tuple[tuple[np.dtype, int, bool] | type, ...]
"""For each argument: an array's type of element, dimensions and contiguity; or the type of a number."""

ENTRY = "entry"


class Code(NamedTuple):
    """An object file whose `ENTRY` takes the place for its results, then the arguments, and gives a status.

    `results` is their format for `struct`.
    """

    results: str
    content: bytes


@cache
def processor() -> tuple[str, str]:
    """This one's name and features."""
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_host_cpu_name(), features


def target(name: str, features: str) -> Any:
    """LLVM's code generator for a processor, set up as Numba's is."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if family.name.startswith("x86") else "default"
    return family.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


def c_type(kind: tuple[np.dtype, int, bool] | type) -> Any:
    """How an argument is passed. An array goes as the address of its object."""
    if isinstance(kind, tuple):
        return ctypes.py_object
    dtype: np.dtype = np.dtype(kind)
    return np.ctypeslib.as_ctypes_type(dtype) if dtype.kind == "f" else ctypes.c_int64


class Loaded:
    """`code` in memory, ready for arguments of the `kinds` that it was made for."""

    def __init__(self, code: Code, kinds: Kinds) -> None:
        # The code lasts as long as its engine, which only links it. So that engine needs no knowledge of
        # this processor, and does not keep the module that it must be made with, lest it compile that.
        self._engine = llvm.create_mcjit_compiler(empty := llvm.parse_assembly(""), target("", ""))
        self._engine.remove_module(empty)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.content))
        self._engine.finalize_object()
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, *map(c_type, kinds))
        self._entry = prototype(self._engine.get_function_address(ENTRY))
        self._results = struct.Struct(code.results)
        self._room = ctypes.c_char * max(self._results.size, 8)

    def __call__(self, *arguments: Any) -> Any:
        if self._entry(room := self._room(), *arguments):
            raise IndexError("A kernel reached outside an array, or was given an empty one.")
        results = self._results.unpack_from(room)
        return results[0] if len(results) == 1 else results or None
