"""What `match` costs as a whole process, in decodings of one 12-megapixel original."""

import json
import os
import shutil
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import sensorprint
from benchmarks.bench import Bench, Run, gigabytes, timed
from benchmarks.casework.exhibits import made, messenger
from benchmarks.casework.finding import case_exhibits
from benchmarks.casework.sets import PHONES, Sets, table
from benchmarks.enrolling import decoding_time
from benchmarks.peers import load_peers
from sensorprint.attack import saved
from sensorprint.camera.camera import open_camera
from sensorprint.examination.steps import Examiner, Options
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Input
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import InTurn, Work

THREE = ("iphone11", "vivo", "iphone7-live")
LIBRARY = 1000
_HEADER = ["run", "decodings", "memory"]


class _Clock:
    """Runs `match`, and counts its processor time beyond that of starting up.

    Two cores slow each other down, and the decoding has only one. So only memory is measured on two.
    """

    def __init__(self, sets: Sets) -> None:
        self.bench, self.originals = (
            Bench(load_peers(None, None), None, sets.work, sets.work, False),
            sets.later("iphone11", 10),
        )
        tiny = sensorprint.SimulatedCamera((128, 160), seed=1)
        sensorprint.write_fingerprint(
            sets.work / "tiny.npz", sensorprint.fingerprint(tiny.flat(0)).fingerprint
        )
        Image.fromarray(sensorprint.SimulatedCamera((120, 150), seed=2).photo(0)).save(sets.work / "tiny.png")
        # The first of them compiles.
        self.start = min(
            self._run([sets.work / "tiny.png"], [sets.work / "tiny.npz"]).processor for _ in range(2)
        )

    def _run(self, exhibits: list[Path], against: list[Path], cores: int = 1) -> Run:
        return self.bench.run(
            "match",
            *exhibits,
            *(word for each in against for word in ("--against", each)),
            "--json",
            cores=cores,
        )

    def __call__(self, exhibits: list[Path], against: list[Path], cores: int = 1) -> tuple[float, Run]:
        before, run = decoding_time(self.originals), self._run(exhibits, against, cores)
        decoding = (before + decoding_time(self.originals)) / (2 * len(self.originals))
        return (run.processor - self.start) / decoding, run


def _copies(sets: Sets, names: tuple[str, ...], most: int) -> list[Path]:
    paths = []
    for name in names:
        for photo in sets.later(name, most):
            paths.append(sets.work / f"{name}-{photo.stem}.jpg")
            Image.fromarray(made(messenger, sensorprint.read_photo(photo).pixels, 100).pixels).save(
                paths[-1], quality=75
            )
    return paths


def searching(sets: Sets) -> str:
    """Failed searches, and a mixed case."""
    clock, three, foreign = (
        _Clock(sets),
        [*map(sets.fingerprint, THREE)],
        _copies(sets, ("coolpix", "pixel6a"), 3),
    )
    rows: list[list[object]] = []
    for exhibits, what in ((foreign[:1], "alone"), (foreign, f"each of {len(foreign)}")):
        (one, first), (all_three, second) = clock(exhibits, three[:1]), clock(exhibits, three)
        rows.append(
            [
                f"A failed search of a 1600-pixel copy, {what}",
                f"{one / len(exhibits):.0f}",
                gigabytes(first.memory),
            ]
        )
        rows.append(
            [
                "Each further camera",
                f"{(all_three - one) / (2 * len(exhibits)):.0f}",
                gigabytes(second.memory),
            ]
        )
    mixed = list(case_exhibits(sets, THREE, sets.work / "three"))[:25]
    cost, run = clock(mixed, three, 2)
    return table(
        _HEADER,
        [
            *rows,
            [
                f"{len(mixed)} mixed exhibits against 3 phones, on two cores",
                f"{cost:,.0f}",
                gigabytes(run.memory),
            ],
        ],
    )


def library(sets: Sets) -> str:
    """The real phones among simulated fingerprints of 1600×1200. Larger ones cost no more to screen."""
    clock, rng = _Clock(sets), np.random.default_rng(0)
    for number in range(LIBRARY - len(PHONES)):
        folder = sets.work / "library" / ("quarter" if number < LIBRARY // 4 - len(PHONES) else "rest")
        folder.mkdir(parents=True, exist_ok=True)
        if not (path := folder / f"{number:04}.npz").exists():
            sensorprint.write_fingerprint(
                path, sensorprint.Fingerprint(0.005 * rng.standard_normal((1200, 1600), np.float32))
            )
    for name in PHONES:
        if not (path := sets.work / f"library/quarter/{name}.npz").exists():
            os.link(sets.fingerprint(name), path)
    whole, rows = sets.work / "library", list[list[object]]()
    for what, exhibits in (
        ("original", sets.later("iphone11", 1)),
        ("1600-pixel copy", _copies(sets, ("vivo",), 1)),
    ):
        for count, folder in ((LIBRARY // 4, whole / "quarter"), (LIBRARY, whole)):
            cost, run = clock(exhibits, [folder])
            rows.append([f"One {what} against {count:,} fingerprints", f"{cost:.0f}", gigabytes(run.memory)])
    matched = {}
    for name in PHONES:
        exhibits = [*sets.later(name, 4), *_copies(sets, (name,), 3)]
        found = sensorprint.match(exhibits, sets.fingerprint(name)).exhibits
        matched |= {Path(each.path): name for each in found if each.answer == "match"}
    cost, run = clock(list(matched), [whole])
    rows.append(
        [
            f"Each of {len(matched)} real exhibits against {LIBRARY:,}",
            f"{cost / len(matched):.0f}",
            gigabytes(run.memory),
        ]
    )
    named = {
        Path(each["path"]): [Path(one).stem for one in each["cameras"]]
        for each in json.loads(run.out)["exhibits"]
    }
    lost = [path for path, name in matched.items() if name not in named[path]]
    wrong = sum(bool(set(named[path]) - {name}) for path, name in matched.items())
    return _library(rows, [matched[path] for path in lost], len(matched), wrong)


def _library(rows: list[list[object]], lost: list[str], exhibits: int, wrong: int) -> str:
    whose = "".join(f", {count} of `{name}`" for name, count in Counter(lost).items())
    return (
        f"{table(_HEADER, rows)}\n\nAll those exhibits match without the screening. It lost {len(lost)} of "
        f"{exhibits}{whose}. A wrong camera was named for {wrong}."
    )


def album_costs(sets: Sets) -> str:
    """On `seneca`: one folder against the three roles, and a batch with and without its links."""
    folders = {role: sets.photos / "seneca" / role for role in ROLES}

    def seconds(work: Callable[[], object]) -> float:
        return timed(work, 1, time.process_time)

    def enrolment(**photos: object) -> float:
        shutil.rmtree(sets.work / "timed", ignore_errors=True)
        return seconds(partial(sensorprint.enroll, sets.work / "timed", executor=InTurn(), **photos))

    folder, roles = np.min(
        [(enrolment(photos=[*folders.values()]), enrolment(**folders)) for _ in range(2)], axis=0
    )
    # The batch must not hold enrolled photos, so it is made of the genuine ones, each saved anew four times.
    genuine = [
        sensorprint.read_photo(path).pixels for path in sorted((sets.photos / "seneca/genuine").iterdir())
    ]
    batch = [Input("", saved(pixels, quality)) for quality in (98, 96, 94, 92) for pixels in genuine][:100]
    camera = open_camera(sets.work / "timed", METHOD)

    def examination(links: bool) -> float:
        examiner = Examiner(camera, Work(InTurn()), Options(0.001, True, maps=True, links=links))
        return seconds(lambda: list(examiner.conclusions(batch)))

    linked, alone = np.min([(examination(True), examination(False)) for _ in range(2)], axis=0)
    return _album_costs(folder / roles, linked / alone)


def _album_costs(folder: float, links: float) -> str:
    return (
        f"Enrolling `seneca`'s 140 photos from one folder takes {folder:.2f} times as long as with roles. "
        f"Looking for links makes a batch of 100 take {links:.2f} times as long."
    )
