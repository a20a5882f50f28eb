"""Whatever is damaged in a camera of any format, the result is the sound one or a refusal."""

import shutil
from collections import Counter, defaultdict
from itertools import cycle, islice

import numpy as np
import pytest

from sensorprint import CameraError, enroll, examine, info, match
from sensorprint.camera.camera import open_camera
from sensorprint.enrolment import reuse
from sensorprint.method import METHOD
from sensorprint.store.index import FORMAT_VERSION
from sensorprint.store.layout import INDEX, LOCK, SPARE_INDEX
from tests.case import PFA
from tests.promises.test_stored import FROZEN

pytestmark = pytest.mark.slow

PHOTOS = [FROZEN / "forged.png", FROZEN / "genuine.png"]


def damaged(content, rng):
    """Other bytes, or None for a file that is gone."""
    place, rest = int(rng.integers(len(content) or 1)), rng.bytes(int(rng.integers(1, 600)))
    flipped = bytes(byte ^ 1 << int(rng.integers(8)) for byte in content[place : place + 1])
    return [
        content[:place] + flipped + content[place + 1 :],
        content[:place].ljust(len(content), b"\0"),
        (content[:place] + rest + content[place + len(rest) :])[: len(content)],
        content[:place],
        content + rest,
        None,
    ][rng.choice(6, p=[0.3, 0.2, 0.2, 0.1, 0.1, 0.1])]


def files_by_kind(camera):
    kinds = defaultdict(list, {name: [camera / name] for name in (INDEX, SPARE_INDEX, LOCK)})
    for blob, label in open_camera(camera, METHOD).index.blobs():
        kinds["".join(letter for letter in label.partition(" of ")[0] if not letter.isdigit())] += [
            camera / blob.name
        ]
    return kinds


@pytest.mark.parametrize(("version", "count"), [(1, 30), (2, 40), (FORMAT_VERSION, 280)])
def test_seeded_damages_of_every_kind_of_file(tmp_path, monkeypatch, version, count):
    camera = shutil.copytree(FROZEN.with_name(f"frozen-{min(version, 2)}") / "camera", tmp_path / "camera")
    if version == FORMAT_VERSION:
        # So it keeps the arrays of a large camera too.
        monkeypatch.setattr(reuse, "_KEPT_SHARE", 1)
        enroll(camera)
    (camera / LOCK).touch()
    calls = [
        lambda: examine(camera, PHOTOS, pfa=PFA, search=False).results,
        lambda: match(PHOTOS[1], camera, search=False).results,
    ]
    sound, kinds = [call() for call in calls], files_by_kind(camera)
    assert version < FORMAT_VERSION or {"original", "pixels", "planes", "score", "pool sums"} <= kinds.keys()
    assert len(kinds) <= count
    rng, outcomes = np.random.default_rng(version), Counter()
    for number, paths in enumerate(islice(cycle(kinds.values()), count)):
        path = paths[rng.integers(len(paths))]
        intact = path.read_bytes()
        content = damaged(intact, rng)
        path.unlink() if content is None else path.write_bytes(content)
        try:
            assert calls[number % 7 == 6]() == sound[number % 7 == 6], path
            outcomes["sound"] += 1
        except CameraError as error:
            assert path.name in str(error)
            outcomes["refused"] += 1
        if content != intact and path.name != LOCK:
            assert path.name in " ".join(info(camera, verify=True).damage)
        path.write_bytes(intact)
    assert outcomes["sound"] and (outcomes["refused"] or version < FORMAT_VERSION)
