"""`make windows`: the demo and the tests of files, locks, the store and the workbench, under Wine."""

import os
import subprocess

from tests.machines.machine import BUILD, Machine, compare_demos

PYTHON = BUILD / "windows/python"
WINE = {
    "WINEPREFIX": str(BUILD / "windows/prefix"),
    "WINEPATH": f"{PYTHON};{PYTHON / 'Library/bin'}",
    # Microsoft's own C runtime, which comes with Python, and no offer to download .NET or a browser.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=",
    "WINEDEBUG": "-all",
}
WINDOWS = Machine("windows", ["wine", PYTHON / "python.exe"], WINE)

TESTS = ["tests/test_files.py", "tests/windows", "tests/store", "tests/web"]
# Wine 8 makes no symbolic link, and no file whose name is not Unicode.
BEYOND_WINE = [
    "--deselect=tests/web/test_guards.py::test_links_that_leave_the_case_are_not_followed",
    "--deselect=tests/web/test_guards.py::test_a_name_that_is_not_text_can_be_listed_and_shown",
]

if __name__ == "__main__":
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=os.environ | WINE, check=True)
    compare_demos(WINDOWS)
    WINDOWS.test(*TESTS, *BEYOND_WINE)
