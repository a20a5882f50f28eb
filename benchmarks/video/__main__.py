"""Measure the attribution of video clips, and print the tables of docs/video.md."""

import argparse
from pathlib import Path

from benchmarks.casework.sets import Sets
from benchmarks.video import studies

STUDIES = {name: getattr(studies, name) for name in ("real", "made", "foreign", "crossed", "cost")}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.video", description=__doc__)
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; by default all"
    )
    parser.add_argument("--sets", type=Path, required=True, help="a folder for each set of photos or clips")
    parser.add_argument("--work", type=Path, required=True, help="keeps fingerprints and made clips")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    sets = Sets(root := options.sets.absolute(), root, options.work.absolute())
    for name in options.studies or STUDIES:
        print(STUDIES[name](sets), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
