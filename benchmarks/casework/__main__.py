"""Measure what a case brings, and write the page."""

import argparse
import sys
import time
from pathlib import Path

import jinja2

from benchmarks.casework import albums, colour, costs, finding, forging, links, strangers
from benchmarks.casework.sets import Sets

STUDIES = {
    "edited": finding.edited,
    "case": finding.case,
    "recognised": finding.recognised,
    "forged": forging.forged,
    "searched": strangers.searched,
    "pairs": strangers.pairs,
    "beside_earlier": finding.beside_earlier,
    "thefts": albums.thefts,
    "alarms": albums.alarms,
    "linked": links.linked,
    "unlinked": links.unlinked,
    "dark": colour.dark,
    "album_costs": costs.album_costs,
    "searching": costs.searching,
    "library": costs.library,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.casework", description=__doc__)
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; by default all"
    )
    parser.add_argument("--sets", type=Path, required=True, help="a folder for each whole photo set")
    parser.add_argument("--photos", type=Path, default=Path("../shared/photos"), help="the shared photos")
    parser.add_argument("--work", type=Path, required=True, help="keeps fingerprints and finished tables")
    parser.add_argument("--earlier", type=Path, help="a checkout of an earlier version")
    parser.add_argument("--page", type=Path, help="where to write the page")
    options = parser.parse_args()
    sets = Sets(options.sets.absolute(), options.photos.absolute(), options.work.absolute(), options.earlier)
    sets.work.mkdir(parents=True, exist_ok=True)
    tables = {}
    for name in options.studies or STUDIES:
        start, path = time.perf_counter(), sets.work / f"{name}.md"
        if options.studies or not path.exists():
            path.write_text(STUDIES[name](sets), "utf-8")
        tables[name] = path.read_text("utf-8")
        print(tables[name], flush=True)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if options.page:
        template = Path(__file__).with_name("page.md.jinja").read_text("utf-8")
        options.page.write_text(
            jinja2.Template(template, undefined=jinja2.StrictUndefined, keep_trailing_newline=True).render(
                tables
            ),
            "utf-8",
        )


if __name__ == "__main__":
    main()
