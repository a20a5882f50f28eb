"""Real clips, clips made from real photos, foreign clips, and what a long clip costs."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
from PIL import Image

import sensorprint
from benchmarks.casework.sets import Sets, share, table
from benchmarks.video.making import Recipe, frames, grey, looped, write
from sensorprint import Fingerprint
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.results.matches import Attributed, Match
from sensorprint.runtime.executor import InTurn

PHONES, CLIPS_A_PHONE, PHOTOS_A_CLIP = ("iphone11", "galaxy-s5-mini", "iphone14"), 3, 5
FULL = (1920, 1080)
AS_A_PHONE = (Recipe("H.264", FULL, 16), Recipe("HEVC", FULL, 8))
SMALLER = (
    Recipe("H.264", FULL, 4),
    Recipe("H.264", (1280, 720), 2),
    Recipe("H.264", (640, 360), 0.5),
)
FOREIGN, REFERENCES, SMALL = 500, 4, (320, 192)
STRONG = 0.04
"""A fingerprint that shows even in such small clips."""
# As many bits a pixel as a phone gives, and a quarter of that.
SHARED = tuple(
    Recipe(codec, SMALL, bits)
    for codec, bits in (("H.264", 0.48), ("H.264", 0.12), ("HEVC", 0.24), ("HEVC", 0.06))
)


def _answer(clip: Path, against: Path | Fingerprint) -> Attributed:
    return sensorprint.match(clip, against, executor=InTurn()).exhibits[0]


def _shown(found: Attributed) -> str:
    return f"{found.answer} ({found.results[0].pce:z.0f})"


def _of_pair(found: Match) -> str:
    return f"{'copy' if found.copy_of else 'match' if found.matched else 'none'} ({found.pce:z.0f})"


def real(sets: Sets) -> str:
    """Each clip against the others but its neighbours in time, and against the stills of the far half."""
    own, stills = (sorted((sets.root / name).iterdir()) for name in ("iphone7-live-clips", "iphone7-live"))
    others = [clip for clip in sorted(sets.root.glob("iphone*-clips/*")) if clip not in own]
    # A fingerprint is the sum of its clips' own, so each clip is read only once for all of them.
    singles = [sensorprint.fingerprint(clip, executor=InTurn()).fingerprint for clip in own]
    half = len(own) // 2
    halves = [
        sensorprint.fingerprint(some, executor=InTurn()).fingerprint
        for some in (stills[half:], stills[:half])
    ]

    def joined(some: list[Fingerprint]) -> Fingerprint:
        sources = tuple(each.sources[0] for each in some)
        return replace(some[0], values=np.mean([each.values for each in some], axis=0), sources=sources)

    rows: list[list[object]] = []
    for index, clip in enumerate(own):
        far = joined([each for other, each in enumerate(singles) if abs(other - index) > 1])
        both = [halves[index >= half], halves[index < half]]
        other, with_own = sensorprint.match(clip, both, search=False, executor=InTurn()).results
        rows.append([clip.stem, _shown(_answer(clip, far)), _of_pair(other), _of_pair(with_own)])
    rows += [
        [f"{clip.parent.name}/{clip.stem}", _shown(_answer(clip, joined(singles))), "", ""] for clip in others
    ]
    return table(["clip", "the other clips", "six other stills", "six stills with its own"], rows)


def _made(sets: Sets, phone: str, recipes: list[Recipe]) -> Iterator[tuple[Recipe, Path]]:
    """Clips from photos that are not in the fingerprint. No two of one recipe share a photo."""
    later = sets.later(phone, CLIPS_A_PHONE * PHOTOS_A_CLIP)
    for number in range(CLIPS_A_PHONE):
        photos: list[Image.Image] = []
        for recipe in recipes:
            if not (path := sets.work / f"{phone} {number} {recipe}.mp4".replace("/", "")).exists():
                photos = photos or [grey(each) for each in later[number::CLIPS_A_PHONE]]
                write(
                    path, frames(photos, recipe, np.random.default_rng([PHONES.index(phone), number])), recipe
                )
            yield recipe, path


def made(sets: Sets) -> str:
    """The clips of each phone against the fingerprint of its earlier stills."""
    recipes = [*AS_A_PHONE, *(replace(each, stabilised=True) for each in AS_A_PHONE), *SMALLER]
    found = {recipe: {phone: list[bool]() for phone in PHONES} for recipe in recipes}
    for phone in PHONES:
        for recipe, clip in _made(sets, phone, recipes):
            answer = _answer(clip, sets.fingerprint(phone))
            print(clip.name, _shown(answer), file=sys.stderr, flush=True)
            found[recipe][phone].append(answer.answer == "match")
    return table(["clip", *PHONES], [[recipe, *map(share, each.values())] for recipe, each in found.items()])


def foreign(sets: Sets) -> str:
    """Simulated cameras' clips, each against a fingerprint from clips of its codec, settings and size."""

    def clip(camera: int, number: int, recipe: Recipe) -> Path:
        source = SimulatedCamera(shape=SMALL[::-1], channels=1, seed=camera, prnu=STRONG)
        photos = [Image.fromarray(source.photo(40 * number + 10 * index)) for index in range(3)]
        pictures = frames(photos, recipe, np.random.default_rng([camera, number]))
        return write(sets.work / f"simulated {number}.mp4", pictures, recipe)

    rows: list[list[object]] = []
    for index, recipe in enumerate(SHARED):
        own = [clip(0, number, recipe) for number in range(REFERENCES)]
        reference = sensorprint.fingerprint(own, executor=InTurn()).fingerprint
        control, count = _answer(clip(0, REFERENCES, recipe), reference), FOREIGN // len(SHARED)
        answers = [_answer(clip(1 + index * count + each, 0, recipe), reference) for each in range(count)]
        scores = [each.results[0].pce or 0 for each in answers]
        matched = share([each.answer != "none" for each in answers])
        rows.append([recipe, matched, f"{np.median(scores):.1f}", f"{max(scores):.0f}", _shown(control)])
    return table(["clips", "matched", "median PCE", "highest", "the camera's own clip"], rows)


def crossed(sets: Sets) -> str:
    """Each phone's made clips against fingerprints from the other phones' clips of the same recipe.

    A codec's grid adds up over the frame, so large frames try it harder than many small ones do.
    """
    rows: list[list[object]] = []
    for recipe in (*AS_A_PHONE, SMALLER[0]):
        clips = {phone: [clip for _, clip in _made(sets, phone, [recipe])] for phone in PHONES}
        prints = {phone: sensorprint.fingerprint(some, executor=InTurn()) for phone, some in clips.items()}
        results = [
            result
            for phone, some in clips.items()
            for result in sensorprint.match(
                some, [prints[each] for each in PHONES if each != phone], search=False, executor=InTurn()
            ).results
        ]
        scores = [each.pce or 0 for each in results]
        rows.append(
            [
                recipe,
                share([each.matched for each in results]),
                f"{np.median(scores):.1f}",
                f"{max(scores):.0f}",
            ]
        )
    return table(["clips", "matched", "median PCE", "highest"], rows)


_TIMED = """
import json, re, sys, time, av, sensorprint
from sensorprint.runtime.executor import InTurn
start = time.process_time()
answer = sensorprint.match(sys.argv[1], sys.argv[2], executor=InTurn()).exhibits[0].answer
# The peak that getrusage gives is inherited from the process that started this one.
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
print(json.dumps([answer, time.process_time() - start, peak]))
"""


def cost(sets: Sets) -> str:
    """Processor time against that of decoding the first minute; and peak memory, as Linux counts it."""
    short = next(_made(sets, PHONES[0], [AS_A_PHONE[0]]))[1]
    clips = {
        minutes: looped(short, sets.work / f"{minutes} minutes.mp4", 60 * minutes) for minutes in (1, 10)
    }
    start = time.process_time()
    with av.open(str(clips[1])) as file:
        file.streams.video[0].codec_context.thread_count = 1
        count = sum(1 for _ in file.decode(video=0))
    decoding, rows = time.process_time() - start, list[list[object]]()
    for minutes, phone in ((1, PHONES[0]), (1, PHONES[2]), (10, PHONES[0])):
        command = [sys.executable, "-c", _TIMED, str(clips[minutes]), str(sets.fingerprint(phone))]
        answer, seconds, kilobytes = json.loads(
            subprocess.run(command, capture_output=True, check=True).stdout
        )
        rows.append(
            [
                minutes,
                answer,
                f"{seconds:.0f} s",
                f"{seconds / decoding / minutes:.1f}",
                f"{kilobytes / 1024:.0f} MB",
            ]
        )
    for clip in clips.values():
        clip.unlink()
    header = ["minutes", "answer", "processor time", "times decoding", "memory"]
    return f"Decoding {count} frames took {decoding:.1f} s.\n\n{table(header, rows)}"
