import hashlib
import pickle
from dataclasses import astuple, fields, replace

import numpy as np
import pytest
from PIL import Image

from sensorprint.errors import PhotoError, UsageError
from sensorprint.lab import sources
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.lab.sources import Counts, Folders, Simulator, Tiles, deal

COUNTS = Counts(reference=2, private=3, threshold=2, public=4, genuine=1, foreign=2)
VICTIM = [SimulatedCamera((64, 128), seed=1).photo(index) for index in range(12)]
OTHER = [SimulatedCamera((96, 160), seed=2).photo(index) for index in range(3)]


def digests(cast):
    roles = (getattr(cast, role.name) for role in fields(Counts))
    return [[hashlib.sha256(photo.tobytes()).hexdigest() for photo in role] for role in roles]


@pytest.mark.parametrize(
    "source", [Simulator(count=2), Folders(VICTIM, OTHER), Tiles(Folders(VICTIM, OTHER))]
)
@pytest.mark.parametrize("split", ["random", "time"])
def test_roles_are_disjoint_seeded_and_picklable(source, split):
    casts = list(source.casts((64, 64), COUNTS, split=split, seed=1))
    assert len(casts) == source.cameras((64, 64))
    found = [digest for cast in casts for role in digests(cast) for digest in role]
    assert len(set(found)) == len(found) == sum(astuple(COUNTS)) * len(casts)
    again, other = (next(source.casts((64, 64), COUNTS, split=split, seed=seed)) for seed in (1, 2))
    assert digests(pickle.loads(pickle.dumps(again))) == digests(casts[0]) != digests(other)


def test_a_split_by_time_keeps_the_periods_apart_in_either_order():
    earlier = set()
    for seed in range(8):
        roles = deal(20, COUNTS, "time", np.random.default_rng(seed))
        kept, shown = np.concatenate(roles[:3]), np.concatenate(roles[3:])
        assert kept.max() < shown.min() or shown.max() < kept.min()
        earlier.add(kept.max() < shown.min())
    assert earlier == {True, False}


def test_time_comes_from_exif_rather_than_names(tmp_path):
    for index, photo in enumerate(VICTIM[:3]):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[0x9003] = f"2020:01:0{9 - index} 10:00:00"
        Image.fromarray(photo).save(tmp_path / f"{index}.jpg", exif=exif)
    assert [entry.name[-5] for entry in Folders(tmp_path, OTHER).victim] == ["2", "1", "0"]


def test_a_tile_is_one_place_of_the_sensor_however_many_passes_cut_it(monkeypatch):
    tiles = Tiles(Folders(VICTIM, OTHER))
    _, right = tiles.casts((64, 64), COUNTS)
    for tile in right.public:
        assert any(np.array_equal(tile, photo[:, 64:]) for photo in VICTIM)
    monkeypatch.setattr(sources, "TILE_BYTES", 1)
    assert digests(list(tiles.casts((64, 64), COUNTS))[1]) == digests(right)


def test_copies_misfits_and_broken_files_are_left_out(tmp_path):
    (tmp_path / "broken.jpg").write_bytes(b"\xff\xd8\xff")
    folders = Folders([*VICTIM, VICTIM[0], OTHER[0][:70], tmp_path], [*OTHER, VICTIM[1]])
    assert (len(folders.victim), len(folders.other)) == (12, 3)
    assert ["broken.jpg" in problem.message for problem in folders.problems] == [True, False]


def test_flats_are_the_reference_photos():
    cast = next(Folders(VICTIM[2:], OTHER, flats=VICTIM[:2]).casts((128, 64), COUNTS))
    assert {photo.tobytes() for photo in cast.reference} == {photo.tobytes() for photo in VICTIM[:2]}


def test_what_the_photos_cannot_give_is_refused(tmp_path):
    folders = Folders(VICTIM, OTHER)
    with pytest.raises(UsageError, match="13 in all, but the victim has 12"):
        next(folders.casts((64, 64), replace(COUNTS, public=5)))
    with pytest.raises(UsageError, match="at most 128×64"):
        Tiles(folders).cameras((128, 128))
    with pytest.raises(PhotoError, match="no such file"):
        Folders(tmp_path / "absent", OTHER)
    with pytest.raises(PhotoError, match="no other role"):
        Folders(VICTIM, VICTIM)
