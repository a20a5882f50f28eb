"""Measure the maps of pasted pieces on real photos, and print the table of docs/extent.md."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.reliability.extent.studies import MAPPED, maps
from benchmarks.reliability.extent.tables import missing


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reliability.extent", description=__doc__)
    add = parser.add_argument
    add("--photos", type=Path, required=True, help="the folder that holds seneca, caliterra and lewis")
    add("--sets", type=Path, required=True, help="the folder that holds a folder for each whole photo set")
    add("--cameras", nargs="+", choices=MAPPED, default=MAPPED, help="only these")
    options = parser.parse_args()
    print(missing(np.concatenate([maps(options.photos, options.sets, name) for name in options.cameras])))


if __name__ == "__main__":
    main()
