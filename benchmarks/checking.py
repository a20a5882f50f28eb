"""What checking the stored planes adds to `examine`."""

from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.bench import CORES, Bench, Row, Run, against, middle, seconds
from benchmarks.host import undisturbed

# Both sides start in the same way. On one, every checksum is 0 and none is computed.
_COMMAND = """
import sys
from sensorprint.cli import main, process
process.tune()
from sensorprint.store import folder, storage
if sys.argv.pop(1) == "unchecked":
    folder.crc32, storage.Blob.crcs = lambda *_: 0, (0,) * 32
sys.exit(main())
"""


def _in_turns(bench: Bench, what: str, ours: Callable[[], Run], name: str, theirs: Callable[[], Run]) -> Row:
    pairs = [[undisturbed(side, CORES) for side in (ours, theirs)] for _ in range(bench.pick(7, 1))]
    one, other, spread = middle([(first.wall, second.wall) for first, second in pairs])
    used, without, _ = middle([(first.processor, second.processor) for first, second in pairs])
    return Row(
        what, seconds(one), f"{against(one, name, other)}{spread}; {used / without:.2f}× in processor time"
    )


def checking(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((1024, 1024), (128, 128))
    roles = bench.simulated(shape, *bench.pick((30, 300, 1000, 100), (10, 20, 40, 4)))
    photos, candidates = roles["genuine"], len(roles["private"]) + len(roles["public"])
    cases = {
        f"`examine` one photo against {candidates:,} of {shape[1]}×{shape[0]} (simulated)": photos[:1],
        f"… a batch of {len(photos)}": photos,
    }
    with bench.enrolled(roles) as (camera, _):
        for what, some in cases.items():
            checked, unchecked = (
                partial(bench.python, "-c", _COMMAND, side, "examine", camera, "--json", *some)
                for side in ("checked", "unchecked")
            )
            yield _in_turns(bench, what, checked, "unchecked", unchecked)
        if before := bench.before:
            with before.enrolled(roles) as (earlier, _):
                for what, some in cases.items():
                    now = partial(bench.run, "examine", camera, "--json", *some)
                    yield _in_turns(
                        bench, what, now, "earlier", partial(before.run, "examine", earlier, "--json", *some)
                    )
