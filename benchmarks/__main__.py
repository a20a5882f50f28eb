"""Measure sensorprint beside its peers, and print one Markdown table."""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks import (
    checking,
    cluster,
    enrolling,
    grouping,
    kernels,
    memory,
    precision,
    triangle,
    views,
    warps,
    workbench,
)
from benchmarks.bench import Bench, hardware
from benchmarks.peers import load_peers
from sensorprint.roles import ROLES

MAIN = {
    "residual": kernels.residual,
    "phone": enrolling.phone,
    "examine": triangle.examine,
    "memory": memory.memory,
}
"""The table of docs/speed.md."""
PARTS = MAIN | {
    "cores": enrolling.cores,
    "adding": triangle.adding,
    "growth": triangle.growth,
    "cluster": cluster.cluster,
    "phone-adding": partial(triangle.adding, shapes=[(3024, 4032)]),
    "checking": checking.checking,
    "kernels": kernels.kernels,
    "precision": precision.precision,
    "warps": warps.warps,
    "views": views.views,
    "grouping": grouping.grouping,
    "workbench": workbench.workbench,
}
HEADER = "| measurement | sensorprint | beside it | the floor |\n|---|---|---|---|"
SENECA = Path(__file__).resolve().parents[2] / "shared/photos/seneca"


def _part(name: str) -> str:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"there is no part {name}; choose from {', '.join(PARTS)}")
    return name


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add(
        "parts",
        nargs="*",
        type=_part,
        metavar="PART",
        help=f"any of {', '.join(PARTS)}; by default {', '.join(MAIN)}",
    )
    add("--prnu-python", metavar="PATH", help="a checkout of polimi-ispl/prnu-python")
    add("--copy-attack", metavar="PATH", help="a checkout of frassom/prnu-copy-attack")
    add("--earlier", metavar="PATH", help="a checkout of an earlier version")
    add("--phone", metavar="PATH", help="a folder with at least 110 originals of one phone")
    add(
        "--photos",
        type=Path,
        metavar="PATH",
        help="real JPEGs in folders reference, private, public, genuine",
    )
    add("--work", type=Path, metavar="PATH", help="keep the simulated photos here for the next run")
    add("--quick", action="store_true", help="tiny sizes, to see that it runs; the figures mean nothing")
    options = parser.parse_args(arguments)
    if options.photos is None and SENECA.is_dir() and not options.quick:
        options.photos = SENECA
    for role in (*ROLES, "genuine") if options.photos else ():
        if not (options.photos / role).is_dir():
            parser.error(f"{options.photos} has no folder {role}")
    if options.earlier and not Path(options.earlier, "src/sensorprint").is_dir():
        parser.error(f"{options.earlier} is no checkout of sensorprint")
    if sys.platform != "linux":
        parser.error("the benchmark pins processes to cores, which it can do only on Linux")
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    peers = load_peers(options.prnu_python, options.copy_attack)
    with tempfile.TemporaryDirectory(prefix="sensorprint-bench-") as scratch:
        work = options.work or Path(scratch)
        phone, earlier = (
            Path(path).absolute() if path else None for path in (options.phone, options.earlier)
        )
        bench = Bench(peers, options.photos, work.absolute(), Path(scratch), options.quick, phone, earlier)
        print(f"{hardware()}\n\n{HEADER}")
        bench.compile()
        for name in options.parts or MAIN:
            start = time.perf_counter()
            for row in PARTS[name](bench):
                print(row, flush=True)
            print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
