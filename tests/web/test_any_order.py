"""Whatever is done in whatever order, the page, the case and `info` agree, and no stale result is current."""

import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from sensorprint import enroll, info
from sensorprint.roles import GIVEN
from sensorprint.web.casework.album import Album
from sensorprint.web.casework.jobs import Jobs
from tests.case import Sensor, save
from tests.web.visit import Visit

pytestmark = pytest.mark.slow

SENSOR = Sensor((64, 64), seed=1, prnu=0.03)
# These are never touched, so that no enrolment is refused and a planting can be tested for.
FIXED = {"reference": range(10, 13), "private": range(13, 21), "public": range(21, 27)}
NAMES = [f"{number}.png" for number in range(4)]
CAMERAS = st.sampled_from(["0", "1"])
EVERY_KIND = [
    ("add_some",),
    ("change", "0", 0, "keep"),
    ("work", "/enrol", 3),
    ("restart",),
    ("work", "/enrol", None),
    ("change", "0", 1, "move"),
    ("change", "0", 0, "unused"),
    ("work", "/examine", None),
    ("change_terms", {"pfa": 0.01}),
]


class Workbench(RuleBasedStateMachine):
    """The model: for each camera, the role and the keeping that were last asked for each photo."""

    def __init__(self, pattern, folder, cancel_at, seen):
        super().__init__()
        self.folder, self.cancel_at, self.seen = shutil.copytree(pattern, folder), cancel_at, seen
        self.visit = Visit(self.folder)
        self.asked = {"0": {}, "1": {}}
        self.terms = {"pfa": 0.02, "search": ""}
        self.examined_on = self.now()

    def teardown(self):
        self.visit.close()

    def now(self):
        return [Path(path, "sensorprint-camera.json").read_bytes() for path in ("camera", "other")], dict(
            self.terms
        )

    @initialize()
    def add_some(self):
        for name in NAMES[:2]:
            self.add("0", name)

    @rule(camera=CAMERAS, name=st.sampled_from(NAMES))
    def add(self, camera, name):
        self.visit.add(f"photos?camera={camera}", name)
        self.asked[camera].setdefault(name, ("unsorted", False))

    @precondition(lambda self: any(self.asked.values()))
    @rule(
        camera=CAMERAS,
        index=st.integers(0, 3),
        what=st.sampled_from([*GIVEN, "unused", "keep", "unkeep", "remove", "move"]),
    )
    def change(self, camera, index, what):
        other = "10"[int(camera)]
        camera, other = (camera, other) if self.asked[camera] else (other, camera)
        name = sorted(asked := self.asked[camera])[index % len(asked)]
        assert self.visit.change(what, name, camera=camera, target=other).status == 200
        role, kept = asked.pop(name)
        if what == "move":
            self.asked[other][name] = role, kept and role != "unused"
        elif what in ("keep", "unkeep"):
            asked[name] = role, what == "keep"
        elif what != "remove":
            asked[name] = what, kept

    @rule(job=st.sampled_from(["/enrol", "/examine"]), cancel_at=st.none() | st.integers(1, 12))
    def work(self, job, cancel_at):
        self.cancel_at[:] = [cancel_at] if cancel_at else []
        self.visit.run(job, "/status")
        self.cancel_at.clear()
        word = self.visit.case.state.outcome.word
        assert word in ("Finished", "Cancelled"), self.visit.case.state.outcome
        self.seen[word] += 1
        if word == "Finished":
            assert not any(album.waiting for album in Album.all(self.visit.case))
            assert job == "/enrol" or self.visit.verdicts() == {"exhibit.png": "consistent"}
        if job == "/examine":
            # After a cancel, it may have no result, or one on either terms.
            self.examined_on = self.now() if word == "Finished" else None

    @rule(change=st.sampled_from([{"pfa": 0.02}, {"pfa": 0.01}, {"search": "on"}, {"search": ""}]))
    def change_terms(self, change):
        self.visit.post("/settings", **change)
        self.terms |= change

    @rule()
    def restart(self):
        self.visit.close()
        self.visit = Visit(self.folder)

    @invariant()
    def the_page_the_case_and_info_agree(self):
        for album in Album.all(self.visit.case):
            found, tiles, asked = info(album.path), self.visit.tiles(album.id), self.asked[album.id]
            held = {each.path: (each.role, each.kept) for each in found.photos if each.path in NAMES}
            expected = {name: ["To withdraw"] if name in held else ["Not used"] for name in held | asked}
            for name, (role, kept) in asked.items():
                if role != "unused":
                    expected[name] = [
                        role.capitalize() + " ✓" * (held.get(name) == (role, kept)),
                        *["Not a stray"] * kept,
                    ]
            # The second camera is of another sensor.
            shown = {
                name: [mark for mark in tiles[name].marks if mark != "Stray"]
                for name in NAMES
                if name in tiles
            }
            assert shown == expected
            assert bool(album.pending) == (
                held != {name: each for name, each in asked.items() if each[0] != "unused"}
            )
            counts = re.findall(r'class="role \w+">(\d+) (\w+)', self.visit.ask(f"/cameras/{album.id}").text)
            assert album.pending or {role: int(number) for number, role in counts} == +Counter(found.counts)

    @invariant()
    def no_result_of_other_terms_is_current(self):
        answer, page = self.visit.ask("/download/results.json"), self.visit.ask("/").text
        assert ("Out of date" in page) == (answer.status == 409)
        if self.examined_on:
            assert (answer.status == 200) == (self.examined_on == self.now())
        if answer.status == 200:
            document = self.visit.document()
            assert document["matching"]["search"] == bool(self.terms["search"])
            assert all(
                each["sha256"] == info(each["path"]).sha256 for each in document["matching"]["cameras"]
            )
            for each in document["examinations"]:
                assert (each["pfa"], each["camera"]["sha256"]) == (self.terms["pfa"], info("camera").sha256)
        self.seen[answer.status] += 1


def test_any_order(tmp_path, monkeypatch):
    pattern, cancel_at, seen, report = tmp_path / "pattern", [], Counter(), Jobs._progress
    enroll(pattern / "camera", **{role: [*map(SENSOR.photo, numbers)] for role, numbers in FIXED.items()})
    enroll(pattern / "other", reference=[*map(Sensor((64, 64), seed=2, prnu=0.03).photo, range(8))])
    for number, name in enumerate([*NAMES, "exhibit.png"]):
        save(pattern / name, SENSOR.photo(number))
    with Visit(pattern) as visit:
        visit.add("cameras", "other")
        visit.add("exhibits", "exhibit.png")
        visit.examine(search="")

    def counting_down(jobs, *stage):
        if cancel_at:
            cancel_at[0] -= 1
            if not cancel_at[0]:
                jobs.cancel()
        report(jobs, *stage)

    def start():
        seen["cases"] += 1
        return Workbench(pattern, tmp_path / str(seen["cases"]), cancel_at, seen)

    monkeypatch.setattr(Jobs, "_progress", counting_down)
    chosen = settings(
        max_examples=5,
        stateful_step_count=25,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(start, settings=chosen)
    # So few draws may leave out a kind of step.
    machine, seen_before = start(), seen.copy()
    try:
        for step, *arguments in EVERY_KIND:
            getattr(machine, step)(*arguments)
            machine.the_page_the_case_and_info_agree()
            machine.no_result_of_other_terms_is_current()
    finally:
        machine.teardown()
    assert {"Finished", "Cancelled", 200, 409} <= (seen - seen_before).keys()
