"""Sorting an album, through the public call and the command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from sensorprint import SimulatedCamera, UsageError, enroll, group, write_groups
from sensorprint.attribution.agreement import chance_spread
from sensorprint.attribution.groups import merge
from sensorprint.cli import main
from sensorprint.geometry.warp import Warp
from tests.attribution.units import Unit, irregular
from tests.case import save


def cameras(shape, count=2):
    return [SimulatedCamera(shape, seed=seed, channels=1, prnu=0.08) for seed in range(1, count + 1)]


def numbers(photos):
    return [result.group for result in group(photos).results]


@pytest.mark.parametrize("shape", [(128, 160), (129, 161), (128, 128)])
def test_turned_photos_join_their_camera_and_a_lone_one_stays_alone(shape):
    first, second, third = cameras(shape, 3)
    photos = [np.rot90(first.photo(n), n) for n in range(8)] + [
        np.rot90(second.photo(n), n) for n in range(5)
    ]
    assert (
        numbers([*photos, third.photo(0), cameras((96, 128))[0].photo(0)]) == [1] * 8 + [2] * 5 + [None] * 2
    )


def test_the_order_of_the_photos_does_not_matter():
    photos = [camera.photo(n) for camera in cameras((128, 160)) for n in range(4)]
    assert numbers(photos[::-1]) == numbers(photos)[::-1]


def test_warped_photos_join_their_camera_only():
    own, other = cameras((320, 400))
    warp = Warp((400, 320), shift=(4, -3), linear=(2, 1, -1, 2))
    warped = [np.rot90(warp.draw(own.photo(20)), 2), warp.draw(other.photo(0))]
    assert numbers([*map(own.photo, range(8)), *warped]) == [1] * 9 + [None]


def test_two_units_of_one_model_stay_apart():
    pattern = 0.0007 * irregular((640, 800))
    photos = [
        unit.flat(n) for unit, count in ((Unit(pattern, 1), 9), (Unit(pattern, 2), 6)) for n in range(count)
    ]
    grouping = group(photos)
    assert [result.group for result in grouping.results] == [1] * 9 + [2] * 6
    assert np.median(grouping.similarity[:9, 9:]) > 6


def test_a_burst_joins_the_other_photos_of_its_camera():
    (own,), rng = cameras((128, 160), 1), np.random.default_rng(0)
    burst = [np.clip(own.photo(0) + rng.normal(0, 1, (128, 160)), 0, 255) for _ in range(5)]
    assert numbers([*burst, *map(own.photo, range(1, 6))]) == [1] * 10


def test_real_cameras_of_one_picture_size_are_told_apart(shared):
    folders = [shared / "photos" / name for name in ("seneca/genuine", "caliterra/genuine", "lewis")]
    found = numbers([path for folder in folders for path in sorted(folder.iterdir())[:10]])
    groups = [set(found[start : start + 10]) - {None} for start in (0, 10, 20)]
    assert sorted(map(sorted, groups)) == [[1], [2], [3]]
    assert found.count(None) <= 4


@pytest.fixture
def album(tmp_path):
    first, second, third = cameras((128, 160), 3)
    for number in range(4):
        save(tmp_path / f"album/a/{number}.png", first.photo(number))
    for number in range(3):
        save(tmp_path / f"album/b/{number}.png", second.photo(number))
    save(tmp_path / "album/=a&b.png", third.photo(0))
    (tmp_path / "album/z.jpg").write_bytes(b"\xff\xd8\xff")
    return tmp_path / "album"


def test_the_command_writes_every_output_and_names_a_bad_file(album, tmp_path, capsys):
    table, report, folders = (str(tmp_path / name) for name in ("groups.csv", "groups.html", "sorted"))
    assert (
        main(["group", str(album), "--json", "--csv", table, "--report", report, "--folders", folders]) == 1
    )
    out, err = capsys.readouterr()
    results = json.loads(out)["results"]
    assert [each["group"] for each in results] == [None, 1, 1, 1, 1, 2, 2, 2, None]
    assert [each["path"] for each in results if each["error"]] == [str(album / "z.jpg")]
    assert "z.jpg" in err
    rows = list(csv.DictReader(Path(table).read_text("utf-8-sig").splitlines()))
    assert [row["group"] for row in rows] == ["", *"1111222", ""]
    page = Path(report).read_text("utf-8")
    assert (page.count("data:image/jpeg"), page.count("<svg"), "a&b" in page) == (8, 1, False)
    assert "Group 2: 3 photos" in page
    assert len(enroll(tmp_path / "camera", reference=tmp_path / "sorted/group-1/a").added) == 4
    assert main(["group", str(album / "a"), "--csv", table, "--report", report]) == 0
    assert "Group 1: 4 photos" in capsys.readouterr().out


def test_nothing_is_written_over(album, tmp_path):
    for option, path in (("--folders", album), ("--csv", album / "a/0.png"), ("--report", album / "a/0.png")):
        assert main(["group", str(album), option, str(path)]) == 2
    with pytest.raises(UsageError, match="not a file"):
        write_groups(group([cameras((128, 160))[0].photo(0)]), tmp_path / "sorted")


def test_photos_are_copied_where_links_are_not_allowed(album, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(Path, "symlink_to", refuse)
    write_groups(group(album), tmp_path / "sorted")
    assert (tmp_path / "sorted/group-2/b/1.png").read_bytes() == (album / "b/1.png").read_bytes()


def test_an_album_of_bad_files_gives_only_errors(album):
    grouping = group([album / "z.jpg", album / "missing.jpg", np.zeros((128, 128), np.uint8)])
    assert [(result.group, bool(result.error)) for result in grouping.results] == [(None, True)] * 3


def test_chance_is_wider_where_neighbouring_pixels_are_alike():
    rng = np.random.default_rng(0)
    for blur, expected in ((0, 1.0), (0.6, 1.45)):
        planes = gaussian_filter(rng.standard_normal((80, 128, 128)), blur, axes=(1, 2))
        scores = 128 * np.corrcoef(planes.reshape(80, -1))[np.triu_indices(80, 1)]
        assert chance_spread(planes[0]) == pytest.approx(scores.std(), rel=0.05)
        assert scores.std() == pytest.approx(expected, rel=0.1)


def test_a_pair_must_pass_that_wider_chance():
    scores, scenes = np.array([[[0, 6.0], [6.0, 0]]]), np.zeros((2, 2), bool)
    assert [len(merge(scores, scenes, 10**6, np.full(2, spread))) for spread in (1.0, 2.0)] == [1, 2]


def test_scores_that_scatter_more_than_their_noise_says_merge_nothing():
    scores = np.triu(np.random.default_rng(0).normal(0, 1.6, (2, 400, 400)), 1)
    scores += scores.transpose(0, 2, 1)
    assert scores.max() > 6.5
    scores[0, 3, 4] = scores[0, 4, 3] = 12
    groups = merge(scores, np.zeros((400, 400), bool), 10**6, np.ones(400))
    assert [sorted(each.members) for each in groups if len(each) > 1] == [[3, 4]]
