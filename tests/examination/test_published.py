"""Public photos that the examiner has only as cropped or resized copies."""

import shutil

import numpy as np
import pytest

from sensorprint import attack, enroll, examine, info
from sensorprint.camera.camera import open_camera
from sensorprint.geometry.placement import Placement
from sensorprint.lab.edits import Edit
from sensorprint.method import METHOD
from tests.case import PFA, contents, save
from tests.examination.circulated import COPIES, FOREIGN, FORGED_SMALL, GENUINE, PUBLISHED, ROLES, unsized

pytestmark = pytest.mark.slow

OWN = {"reference": ROLES["reference"], "private": ROLES["private"], "crop": (128, 96)}


def test_copies_in_mixed_sizes_are_placed_and_catch_who_stole_them(tmp_path):
    public = ROLES["public"]
    mixed = [
        *COPIES[:10],
        np.rot90(COPIES[10]),
        public[11][20:, 9:],
        Edit(0.875, mirrored=True)(public[12]),
        public[13],
    ]
    made = enroll(tmp_path, **OWN, public=mixed)
    assert (made.problems, made.camera.counts["public"]) == ((), 14)
    copies = [entry for entry in open_camera(tmp_path, METHOD).index.photos if entry.copy]
    assert {unsized(entry.placement(made.camera.frame)) for entry in copies} == {
        Placement(0, 0.75),
        Placement(270, 0.75),
        Placement(offset=(9, 20)),
        Placement(0, 0.875, mirrored=True),
    }
    assert made.camera.warnings[0].startswith("Of 13 public photos only a cropped or resized copy")
    results = examine(tmp_path, [FORGED_SMALL, PUBLISHED(GENUINE), GENUINE, COPIES[0]], pfa=PFA).results
    assert [each.verdict for each in results] == ["forged", "consistent", "consistent", "inconclusive"]
    assert "byte for byte" in results[-1].reasons[0]


@pytest.mark.parametrize("edit", [PUBLISHED, Edit(0.7, 85), Edit(1, 95, kept=0.8)])
def test_an_original_and_its_copy_are_one_candidate_in_either_order(tmp_path, edit):
    copy = edit(ROLES["public"][0])
    enroll(tmp_path / "a", **OWN, public=ROLES["public"])
    made = enroll(tmp_path / "a", public=copy)
    assert (made.camera.counts["public"], len(made.duplicates), made.added) == (14, 1, ())
    enroll(tmp_path / "b", **OWN, public=[copy, *ROLES["public"][1:]])
    assert enroll(tmp_path / "b", public=ROLES["public"][0]).camera.sha256 == made.camera.sha256


def test_the_published_copy_serves_a_view_of_its_size(enrolled, tmp_path):
    both = shutil.copytree(enrolled, tmp_path / "camera")
    published = [Edit(0.75, 90, filter="BOX")(pixels) for pixels in ROLES["public"][:2]]
    enroll(both, public=published)
    forged = attack.plant(PUBLISHED(FOREIGN), attack.estimate(published), 1.5)
    alone, helped = (examine(camera, forged, pfa=PFA).results[0] for camera in (enrolled, both))
    assert helped.pooled.candidates == alone.pooled.candidates == 14
    assert helped.triangle.z.max() > 1.3 * alone.triangle.z.max()


def test_what_cannot_be_placed_or_is_not_public_is_refused(enrolled, tmp_path):
    camera = shutil.copytree(enrolled, tmp_path / "camera")
    before = contents(camera)
    made = enroll(camera, public=[FOREIGN[:150, :150], GENUINE[:90, :100]], private=PUBLISHED(GENUINE))
    causes = " ".join(problem.message for problem in made.problems)
    assert all(each in causes for each in ("found no place", "too little of the", "Only a public photo"))
    assert contents(camera) == before


def test_a_copy_stays_public_and_can_be_repaired(enrolled, tmp_path):
    camera, copy = (
        shutil.copytree(enrolled, tmp_path / "camera"),
        save(tmp_path / "c.png", PUBLISHED(GENUINE)),
    )
    enroll(camera, public=copy)
    assert "stays public" in enroll(camera, move={"private": copy}).problems[0].message
    before = contents(camera)
    (entry,) = (entry for entry in open_camera(camera, METHOD).index.photos if entry.copy)
    assert np.load(camera / entry.arrays["original"].name).tobytes() == copy.read_bytes()
    (camera / entry.arrays["original"].name).unlink()
    assert "original of" in info(camera, verify=True).damage[0]
    enroll(camera, public=copy, repair=True)
    assert contents(camera) == before
