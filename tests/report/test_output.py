import errno
from pathlib import Path

import pytest

from sensorprint import SensorprintError, UsageError, write_csv, write_report
from tests.report import made_up

pytestmark = pytest.mark.parametrize("write", [write_csv, write_report])


def named(path):
    return made_up.examination([made_up.result(path, "error")])


def test_an_earlier_result_is_replaced(tmp_path, write):
    target = tmp_path / "new" / "result"
    write(named("first.jpg"), target)
    write(named("second.jpg"), target)
    assert b"second.jpg" in target.read_bytes()
    assert b"first.jpg" not in target.read_bytes()
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize("name", ["photo.jpg", "link.html"])
def test_no_other_file_is_replaced(tmp_path, write, name):
    (tmp_path / "photo.jpg").write_bytes(made_up.PICTURE)
    (tmp_path / "link.html").symlink_to("photo.jpg")
    with pytest.raises(UsageError, match="left alone"):
        write(named("a.jpg"), tmp_path / name)
    assert (tmp_path / "photo.jpg").read_bytes() == made_up.PICTURE


def test_a_matching_replaces_only_its_own_kind(tmp_path, write):
    matching = made_up.matching([made_up.exhibit("a.jpg", "none")], [made_up.fingerprint("a.npz")])
    write(named("a.jpg"), tmp_path / "verdicts")
    for _ in range(2):
        write(matching, tmp_path / "answers")
    for result, other in ((matching, "verdicts"), (named("a.jpg"), "answers")):
        with pytest.raises(UsageError, match="left alone"):
            write(result, tmp_path / other)


def test_impossible_places_are_named(tmp_path, write):
    (tmp_path / "file").touch()
    with pytest.raises(UsageError, match="is a folder"):
        write(named("a.jpg"), tmp_path)
    with pytest.raises(SensorprintError, match="file is not a folder"):
        write(named("a.jpg"), tmp_path / "file" / "result")


def test_a_failed_write_keeps_the_earlier_result(tmp_path, write, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(named("first.jpg"), tmp_path / "result")
    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(SensorprintError, match="No space left"):
        write(named("second.jpg"), tmp_path / "result")
    assert b"first.jpg" in (tmp_path / "result").read_bytes()
    assert [path.name for path in tmp_path.iterdir()] == ["result"]
