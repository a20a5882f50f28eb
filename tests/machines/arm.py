"""`make arm`: the demo and the kernels' tests on aarch64, under QEMU."""

from tests.machines.machine import BUILD, Machine, compare_demos

ARM = Machine("arm", [BUILD / "arm/python/bin/emulated"])

# It compiles every kernel again, which is slow under QEMU. `make no-avx` runs it with vectors as long.
BOUNDS = "tests/kernels/test_simd.py::test_no_kernel_reaches_outside_its_arrays"

if __name__ == "__main__":
    ARM.run("-c", "import platform; assert platform.machine() == 'aarch64'")
    compare_demos(ARM)
    ARM.test("tests/kernels", "tests/noise", "--deselect", BOUNDS)
