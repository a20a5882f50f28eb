"""`make no-avx`: the demo and the kernels' tests, with Numba, NumPy and OpenBLAS kept from AVX."""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile

from tests.machines.machine import NATIVE, Machine, compare_demos

NO_AVX = Machine(
    "no-avx",
    settings={
        "NUMBA_CPU_NAME": "nehalem",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
        "OPENBLAS_CORETYPE": "Nehalem",
    },
)

LIBRARIES_OBEY = """
import numpy, scipy.linalg, threadpoolctl

chosen = {loop["current"] for each in numpy.lib.introspect.opt_func_info().values() for loop in each.values()}
chosen |= {library["architecture"] for library in threadpoolctl.threadpool_info()}
assert chosen == {"baseline(X86_V2)", "Nehalem"}, chosen
"""


def has_avx(cached: Path) -> bool:
    """Whether the object code in one of Numba's cache files has an AVX instruction. Each starts with v."""
    content = cached.read_bytes()
    with NamedTemporaryFile() as code:
        code.write(content[content.index(b"\x7fELF") :])
        code.flush()
        listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", code.name], text=True)
    return bool(re.search(r":\tv", listing))


def check_kernels() -> None:
    """Fail if a kernel was compiled with AVX, or if the search cannot find it in the native ones."""
    if not any(map(has_avx, NATIVE.kernels.rglob("*.nbc"))):
        sys.exit("No native kernel has AVX, so there was nothing to turn off.")
    kernels = list(NO_AVX.kernels.rglob("*.nbc"))
    if (found := [path.name for path in kernels if has_avx(path)]) or not kernels:
        sys.exit(f"Of {len(kernels)} compiled kernels, these have AVX: {found}")
    print(f"no-avx: none of the {len(kernels)} compiled kernels has an AVX instruction.")


if __name__ == "__main__":
    NO_AVX.run("-c", LIBRARIES_OBEY)
    compare_demos(NO_AVX)
    NO_AVX.test("tests/kernels", "tests/noise")
    check_kernels()
