"""Nothing is lost: to a cancel, a second tab, a kill, a damaged photo or the command line."""

import json
import shlex
import signal
import time
from contextlib import chdir

import pytest

from sensorprint import Examination, enroll, examine, info
from sensorprint.cli import main
from sensorprint.roles import ROLES
from sensorprint.web.stored import codec
from tests.case import ALICE, PFA, contents, numbers, save

pytestmark = pytest.mark.slow


def begin_enrolment(served):
    (served.folder / "hold").touch()
    assert served.post("/enrol").status == 200
    while not (status := served.status())["stage"].startswith("Measuring photos: 3 of"):
        assert status["running"], served.ask("/camera").text
        time.sleep(0.02)


def test_an_enrolment_outlives_a_second_tab_a_cancel_and_a_kill(serve, folder, case):
    (folder / "public/torn.png").write_bytes(case.files("public")[0].read_bytes()[:3000])
    photos = [contents(folder / role) for role in ROLES]
    served = serve(folder)
    served.add("album", *ROLES)
    assert "Cannot be used: 1 photo" in served.finished("/")
    served.post("/roles", change="folders")

    begin_enrolment(served)
    second = served.post("/enrol")
    assert (second.status, "another tab" in second.text) == (409, True)
    assert served.post("/choose-camera", name="other").status == 409
    assert "Cancel</button>" in served.ask("/").text
    served.post("/cancel")
    assert "Enrolment: cancelled." in served.finished()

    begin_enrolment(served)
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(60) == 0
    served = serve(folder)
    begin_enrolment(served)
    served.kill()
    (folder / "hold").unlink()
    again = serve(folder)
    page = again.ask("/camera").text
    assert "Enrolment: interrupted." in page and "24 photos are not enrolled yet" in page
    assert again.token != served.token
    again.post("/enrol")
    page = again.finished()
    assert "Added 23 photos; 1 could not be used." in page and "public/torn.png" in page
    assert numbers(folder / "camera") == numbers(case.camera)
    assert [contents(folder / role) for role in ROLES] == photos


def test_it_takes_turns_with_the_command_line_and_keeps_its_results(serve, folder, case, capsys):
    camera, served = case.copy_camera(folder), serve(folder)
    (folder / "questioned/empty.jpg").touch()
    save(folder / "questioned/turned.png", ALICE.photo(30)[::-1, ::-1])
    served.add("album", "public")
    assert served.finished("/").count("Public ✓") == 10
    served.post("/roles", change="private", id=served.ids()[5])
    served.post("/roles", change="unused", id=served.ids()[6])
    served.post("/enrol")
    served.finished()
    assert info(camera).counts == {"reference": 4, "private": 10, "public": 8}

    served.add("questioned", "questioned")
    served.post("/examine", pfa=PFA, search="on")
    assert "Examined 5 photos" in served.finished("/results")
    served.kill()
    served = serve(folder)
    assert len(served.ids("/results?verdict=consistent")) == 2
    assert served.ids("/results?order=-path") == served.ids("/results?order=path")[::-1]
    assert {served.ask(f"/results/{number}").status for number in served.ids("/results")} == {200}
    command = served.ask("/report").text.partition('tabindex="0">')[2].partition("</pre>")[0]
    with chdir(folder):
        assert main([*shlex.split(command)[1:], "--json"]) == 1
    assert json.loads(served.ask("/download/results.json").body) == json.loads(capsys.readouterr().out)
    assert served.ask("/download/results.csv").body == (folder / "results.csv").read_bytes()

    enroll(camera, public=ALICE.photo(31))
    assert "9 public" in served.ask("/camera").text and "Out of date" in served.ask("/results").text
    served.post("/examine", pfa=PFA)
    assert "Out of date" not in served.finished("/results")
    save(folder / "questioned/genuine.png", ALICE.photo(32))
    served.post("/examine", pfa=PFA)
    # The changed photo, and the one that gave an error.
    assert "Examined 2 photos" in served.finished("/results")


def test_an_examination_is_stored_whole(case):
    found = examine(case.camera, [case.questioned, ALICE.photo(30)[:, 3:]], maps=True, thumbnails=True)
    back = codec.decode(codec.encode(found), Examination)
    assert (back.results, back.camera, back.thumbnails) == (found.results, found.camera, found.thumbnails)
    assert back.results[1].triangle.z.tolist() == found.results[1].triangle.z.tolist()
