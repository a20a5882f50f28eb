"""Nothing is lost: to a cancel, a second tab, a kill, a damaged photo or the command line."""

import json
import shlex
import time
from pathlib import Path

import pytest

from sensorprint import Examination, enroll, examine, info
from sensorprint.cli import main
from sensorprint.roles import ROLES
from sensorprint.web.casework.bounds import CAMERAS
from sensorprint.web.stored import codec
from tests.case import ALICE, EVE, contents, numbers, save
from tests.web.visit import Visit

pytestmark = pytest.mark.slow


def begin_enrolment(served):
    (served.folder / "hold").touch()
    assert served.post("/enrol").status == 200
    while not (status := served.status())["stage"].startswith("case: Measuring photos: 3 of"):
        assert status["running"], served.ask("/cameras").text
        time.sleep(0.02)


def test_an_enrolment_outlives_a_second_tab_a_cancel_and_a_kill(serve, folder, case):
    (folder / "public/torn.png").write_bytes(case.files("public")[0].read_bytes()[:3000])
    photos = [contents(folder / role) for role in ROLES]
    served = serve(folder)
    served.add("cameras", *ROLES)

    begin_enrolment(served)
    second = served.post("/enrol")
    assert (second.status, "another tab" in second.text) == (409, True)
    assert served.post("/remove/cameras", id=1).status == 409
    assert "Cancel</button>" in served.ask("/").text
    served.post("/cancel")
    assert "Enrolment: cancelled." in served.finished("/cameras")

    begin_enrolment(served)
    (folder / "ctrl-c").touch()
    assert served.process.wait(60) == 0
    served = serve(folder)
    begin_enrolment(served)
    served.kill()
    (folder / "hold").unlink()
    again = serve(folder)
    page = again.ask("/cameras").text
    assert "Enrolment: interrupted." in page and "24 photos to enrol" in page
    assert again.token != served.token
    again.post("/enrol")
    page = again.finished("/cameras")
    assert "Added 23 photos; 1 could not be used." in page and str(Path("public/torn.png")) in page
    assert numbers(folder / CAMERAS / "camera-1") == numbers(case.camera)
    assert [contents(folder / role) for role in ROLES] == photos


def test_it_takes_turns_with_the_command_line_and_keeps_its_results(folder, case, capsys):
    camera = case.copy_camera(folder)
    (folder / "questioned/empty.jpg").touch()
    save(folder / "questioned/turned.png", ALICE.photo(30)[::-1, ::-1])
    with Visit(folder) as visit:
        visit.change("private", "p5.png")
        visit.change("unused", "p6.png")
        visit.add("exhibits", "questioned")
        assert "Examined 5 exhibits" in visit.examine()
    assert info(camera).counts == {"reference": 4, "private": 10, "public": 8}

    with Visit(folder) as visit:
        assert len(visit.ids("/?standing=consistent")) == 2
        assert visit.ids("/?order=-path") == visit.ids("/?order=path")[::-1]
        assert {visit.ask(f"/exhibits/{number}").status for number in visit.ids()} == {200}
        commands = visit.ask("/report").text.partition('panel" tabindex="0">')[2].partition("</pre>")[0]
        document = visit.document()
        for command, own, table in zip(
            commands.splitlines(),
            (document["matching"], *document["examinations"]),
            ("answers.csv", "verdicts.csv"),
            strict=True,
        ):
            main([*shlex.split(command)[1:], "--json", "--csv", table])
            assert json.loads(capsys.readouterr().out) == own
            rows = visit.ask(f"/download/{table}").body.splitlines()
            assert [row.rsplit(b",", 3)[0] for row in rows] == (folder / table).read_bytes().splitlines()

        enroll(camera, move={"public": "public/p5.png"}, label="Renamed")
        assert visit.tiles()["p5.png"].marks == ["Public ✓"] and list(visit.cameras()) == ["Renamed"]
        assert "Out of date" in visit.ask("/").text and "Out of date" not in visit.examine()
        save(folder / "questioned/foreign.png", EVE.photo(32))
        # The changed photo, and the one that gave an error.
        assert "Examined 2 exhibits" in visit.examine()


def test_an_examination_is_stored_whole(case):
    found = examine(case.camera, [case.questioned, ALICE.photo(30)[:, 3:]], maps=True, thumbnails=True)
    back = codec.decode(codec.encode(found), Examination)
    assert (back.results, back.camera, back.thumbnails) == (found.results, found.camera, found.thumbnails)
    assert back.results[1].triangle.z.tolist() == found.results[1].triangle.z.tolist()
