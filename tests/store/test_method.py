"""The digest of the method follows the code, and stands in every result and camera."""

import csv
import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import sensorprint
from sensorprint import _version
from sensorprint._version import method_digest
from sensorprint.camera.camera import open_camera
from sensorprint.method import METHOD
from sensorprint.store import folder
from sensorprint.store.index import write_index
from tests.case import PFA, contents, count_calls


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(_version.__file__).parent, tmp_path / "elsewhere", ignore=ignored)


def digest_of(package):
    return runpy.run_path(str(package / "_version.py"))["method_digest"]()


def test_it_is_the_same_in_another_place_with_other_ends_of_lines(package):
    for path in package.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (package / "noise/._wavelet.py").write_bytes(b"left by a file manager")
    (package / "report/wording.py").write_text("")
    assert digest_of(package) == method_digest()


def test_a_private_constant_or_a_new_module_anywhere_in_the_method_changes_it(package):
    seen = {method_digest()}
    names = ["noise/wavelet", "detect/verdict", "kernels/products", "photos/read", "detect/new", "new"]
    for name in names:
        with (package / f"{name}.py").open("a") as module:
            module.write("_LIMIT = 2\n")
        seen.add(digest_of(package))
    assert len(seen) == 1 + len(names)


def test_it_stands_in_every_result_table_and_report(case, tmp_path):
    examination, grouping = (
        sensorprint.examine(case.camera, case.questioned),
        sensorprint.group(case.questioned),
    )
    matching = sensorprint.match(case.questioned, case.camera)
    for result in (examination, grouping, matching, sensorprint.info(case.camera)):
        assert json.loads(sensorprint.to_json(result))["method_digest"] == method_digest()
    for name, result in (("verdicts", examination), ("groups", grouping)):
        sensorprint.write_csv(result, tmp_path / f"{name}.csv")
        with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig") as table:
            assert {row["method_digest"] for row in csv.DictReader(table)} == {method_digest()}
        sensorprint.write_report(result, tmp_path / f"{name}.html")
        assert method_digest() in (tmp_path / f"{name}.html").read_text("utf-8")


def test_a_camera_of_other_code_under_the_same_number_is_never_read_as_current(case, camera):
    index = open_camera(camera, METHOD).index
    # This method would have computed no such fingerprint.
    arrays = {
        **index.arrays,
        "fingerprint": open_camera(camera, METHOD).storage.put(
            -open_camera(camera, METHOD).array("fingerprint")
        ),
    }
    write_index(camera, replace(index, arrays=arrays, method_digest="0" * 64))
    examination = sensorprint.examine(camera, case.questioned, pfa=PFA)
    assert examination.results == case.results(case.camera)
    assert "another method" in examination.camera.warnings[0]
    sensorprint.enroll(camera)
    assert contents(camera) == contents(case.camera)


def test_work_that_another_method_began_is_done_again(case, tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if stage == "Looking for duplicates":
            raise KeyboardInterrupt

    described = count_calls(monkeypatch, "describe")
    with monkeypatch.context() as other, pytest.raises(KeyboardInterrupt):
        other.setattr(folder, "method_digest", lambda: "0" * 64)
        sensorprint.enroll(tmp_path, **case.roles, progress=interrupt)
    before = len(described)
    sensorprint.enroll(tmp_path, **case.roles)
    assert len(described) == 2 * before > 0
