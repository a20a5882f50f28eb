"""The workbench in real Chromium, by its visible controls alone."""

import json
import re
import shutil
from contextlib import chdir
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from sensorprint import attack
from sensorprint.cli import main
from sensorprint.roles import ROLES
from sensorprint.web.casework.bounds import CAMERAS
from tests.case import ALICE, EVE, PFA, Sensor, load, save

BOB, CAROL = Sensor((96, 128, 3), seed=3), Sensor((80, 112, 3), seed=4)
MARKUP = "<img src=x onerror=console.error(1)>\"'"
expect.set_options(timeout=60_000)


@pytest.fixture
def visit(browser, serve):
    """Opens a workbench, and checks afterwards that it logged nothing and asked nobody else."""
    page, complaints, requests, origins = (
        browser.new_page(viewport={"width": 1280, "height": 720}),
        [],
        [],
        [],
    )
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))

    def opened(folder):
        served = serve(folder)
        origins.append(served.origin)
        served.open_in(page)
        return page

    yield opened
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith((*origins, "data:", "blob:"))] == []


def press(page, name, role="button"):
    """By keyboard."""
    page.get_by_role(role, name=name, exact=True).press("Enter")


def lay_out(folder):
    """Three cameras' folders, of which the first has roles, and 25 exhibits."""
    (folder / "phone").mkdir()
    for role in ROLES:
        (folder / role).rename(folder / "phone" / role)
    for name, sensor, count in (("tablet", BOB, 20), ("drone", CAROL, 6)):
        for number in range(count):
            save(folder / f"{name}/{number}.png", sensor.photo(number))
    for name, sensor, count in (
        ("phone", ALICE, 4),
        ("tablet", BOB, 7),
        ("drone", CAROL, 4),
        ("other", EVE, 2),
    ):
        for number in range(count):
            save(folder / f"questioned/{name}-{number}.png", sensor.photo(50 + number))
    stolen = attack.estimate([load(folder / f"phone/public/p{number}.png") for number in range(2)])
    save(folder / "questioned/forged-too.png", attack.plant(EVE.photo(2), stolen, 1.0))
    save(folder / "questioned/mirrored.png", ALICE.photo(60)[:, ::-1])
    shutil.copy(folder / "tablet/0.png", folder / "questioned/copy.png")
    (folder / "questioned/empty.jpg").touch()
    tags = Image.Exif()
    tags[0x010F] = MARKUP
    save(folder / f"questioned/{MARKUP}.png", ALICE.photo(30), exif=tags)


def test_from_an_empty_case_to_a_report_by_keyboard(visit, folder, capsys):
    lay_out(folder)
    page = visit(folder)
    assert "token" not in page.url
    press(page, "Add cameras…", "link")
    for name in ("phone/", "tablet/", "drone/"):
        page.get_by_label(name).press("Space")
    press(page, "Add what is ticked")
    expect(page.get_by_role("heading", name="3 cameras")).to_be_visible()
    expect(page.get_by_role("row", name="phone")).to_contain_text("4 reference 9 private 10 public")
    press(page, "Next: the exhibits", "link")
    press(page, "Add exhibits…", "link")
    press(page, "Open questioned", "link")
    press(page, "Add this whole folder")
    expect(page.get_by_role("heading", name="25 exhibits")).to_be_visible()
    page.get_by_label("False-alarm rate").fill(str(PFA))
    press(page, "Enrol and examine")
    page.get_by_role("button", name="Cancel").wait_for()
    page.reload()
    expect(page.get_by_text("Examination: finished.")).to_be_visible()

    def command(*words):
        with chdir(folder):
            main([*map(str, words), "--json"])
        return json.loads(capsys.readouterr().out)

    matching = command("match", "questioned", "--against", CAMERAS)
    labels = {each["path"]: each["label"] for each in matching["cameras"]}
    verdicts = {
        (each["path"], camera["path"]): each["verdict"]
        for camera in matching["cameras"]
        if camera["testable"]
        for each in command("examine", camera["path"], "questioned", "--pfa", PFA)["results"]
    }
    cells = "rows => rows.map(row => [...row.cells].slice(2, 5).map(cell => cell.textContent))"
    shown = {path: rest for path, *rest in page.locator("tbody tr").evaluate_all(cells)}
    assert len(shown) == len(matching["exhibits"]) == 25
    for each in matching["exhibits"]:
        answer, planted = shown[each["path"]]
        assert answer.split()[1:] == [each["answer"].capitalize(), *map(labels.get, each["cameras"])]
        verdict = each["cameras"] and verdicts.get((each["path"], each["cameras"][0]))
        assert verdict.capitalize() in planted if verdict else planted in ("", "not tested")
    assert {each["answer"] for each in matching["exhibits"]} == {"match", "copy", "none", "error"}
    forged = {path for (path, _), verdict in verdicts.items() if verdict == "forged"}
    assert forged == {path for path in shown if "Forged" in shown[path][1]} and len(forged) == 2

    press(page, f"questioned/{MARKUP}.png", "link")
    expect(page.get_by_text("The file says of itself")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    press(page, "Back to the list", "link")
    page.get_by_label("Finding").select_option("forged")
    press(page, "Filter")
    expect(page.locator("tbody tr")).to_have_count(2)
    press(page, "questioned/forged.png", "link")
    expect(page.get_by_text("Public photos named as stolen")).to_be_visible()
    expect(page.get_by_role("link", name="forged-too.png")).to_be_visible()
    look_at_the_result(page)
    press(page, "Back to the list", "link")
    expect(page.locator("tbody tr")).to_have_count(2)

    press(page, "Next: the report", "link")
    page.get_by_label("Case number").fill(MARKUP)
    page.get_by_label("Your opinion").fill("Two are forged.")
    with page.expect_download() as download:
        press(page, "Download the report", "link")
    report = download.value.path().read_text("utf-8")
    assert len(re.findall(r'data-verdict="\w+"', report)) == 25 and report.count('data-verdict="forged"') == 2
    assert "Two are forged." in report and "sensorprint match questioned" in report and MARKUP not in report


def test_typing_ticking_dropping_and_a_double_click(visit, released, tmp_path):
    for name in ("second", "third"):
        np.save(released / f"{name}.npy", np.random.default_rng(len(name)).normal(0, 0.01, (64, 64)))
    page = visit(released)
    page.get_by_label("False-alarm rate").fill("0.05")
    press(page, "Next: the report", "link")
    page.get_by_label("Case number").fill("17")
    page.get_by_label("Examiner").fill("A. Núñez")
    page.get_by_label("Your opinion").fill("One.\nTwo.")
    page.get_by_role("link", name="Exhibits and answers").click()
    expect(page.get_by_label("False-alarm rate")).to_have_value("0.05")
    press(page, "Next: the report", "link")
    for label, text in (("Case number", "17"), ("Examiner", "A. Núñez"), ("Your opinion", "One.\nTwo.")):
        expect(page.get_by_label(label)).to_have_value(text)

    page.get_by_role("link", name="Cameras").press("Enter")
    press(page, "Add siblings…", "link")
    for name in ("second.npy", "third.npy"):
        page.get_by_label(name).press("Space")
    press(page, "Add what is ticked")
    expect(page.get_by_text("Adding: finished.")).to_be_visible()
    page.get_by_label("Remove sibling.npy").click()
    expect(page.locator(".picks li")).to_have_count(2)
    # The second click of two, where the next button has moved under the pointer.
    page.get_by_label("Remove second.npy").dispatch_event("click", {"detail": 2})

    for name in ("public/a.png", "deep/b.png"):
        save(tmp_path / "DCIM" / name, BOB.photo(len(name)))
    tools, drag = (
        page.context.new_cdp_session(page),
        {"items": [], "files": [str(tmp_path / "DCIM")], "dragOperationsMask": 1},
    )
    for kind in ("dragEnter", "dragOver", "drop"):
        tools.send("Input.dispatchDragEvent", {"type": kind, "x": 600, "y": 100, "data": drag})
    expect(page.get_by_role("row", name="DCIM")).to_contain_text("1 public 1 unsorted")
    expect(page.locator(".picks li")).to_have_count(2)
    expect(page.get_by_text("Adding: finished.")).to_be_visible()
    page.get_by_label("Upload a folder…").set_input_files(tmp_path / "DCIM")
    expect(page.get_by_role("row", name="DCIM")).to_have_count(2)

    page.get_by_role("link", name="DCIM").first.press("Enter")
    page.get_by_role("checkbox").first.press("Space")
    for key in ("ArrowRight", "Space", "Escape", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".tiles .reference")).to_have_count(2)
    page.get_by_label("Select a folder").select_option(index=1)
    press(page, "Private")
    expect(page.locator("#counts")).to_have_text("1 reference 1 private")
    page.get_by_label("Name").fill("Exhibit 4")
    page.keyboard.press("Tab")
    expect(page.get_by_role("heading", name="Exhibit 4")).to_be_visible()


def look_at_the_result(page):
    photo, pointed = page.locator("#viewer img").first, page.locator("#pointed")
    expect(pointed).to_contain_text(re.compile("public/p[01].png"))
    first, width = pointed.inner_text(), photo.bounding_box()["width"]
    page.locator("#viewer").press("+")
    assert photo.bounding_box()["width"] == pytest.approx(width * 2**0.5, abs=1)
    page.get_by_label("Show the map").uncheck()
    expect(page.locator("#map")).to_be_hidden()
    page.locator("#points").press("ArrowRight")
    assert pointed.inner_text() != first
    page.locator("#points circle").first.hover(force=True)
    assert pointed.inner_text() == first
    expect(pointed.locator("img")).to_have_js_property("naturalWidth", 128)


@pytest.fixture
def neighbour():
    """Another local server: its address, and the headers of each request that it gets."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            received.append(dict(self.headers))
            self.send_error(404)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", received
        server.shutdown()


def test_only_the_browser_that_was_let_in_sees_the_case_and_its_tabs_stay_current(
    browser, serve, released, neighbour
):
    served, (elsewhere, received) = serve(released), neighbour
    with browser.new_context() as own, browser.new_context() as other:
        page, tab, stranger, addresses = own.new_page(), own.new_page(), other.new_page(), []
        own.on("request", lambda request: addresses.append(request.url))
        served.open_in(page)
        page.reload()
        expect(page.locator("tbody img").first).to_have_js_property("naturalWidth", 64)

        tab.goto(elsewhere)
        assert tab.evaluate("localStorage.length") == 0 and own.cookies() == []
        assert served.key not in f"{received} {addresses}" and served.token not in str(received)
        stranger.goto(served.address)
        expect(stranger.get_by_role("alert")).to_contain_text("Each works once")
        assert ".png" not in stranger.content()

        tab.goto(f"{served.origin}/exhibits/8")
        heading = tab.get_by_role("heading", level=1)
        expect(heading).to_contain_text("Out of date")
        press(page, "Enrol and examine")
        expect(page.get_by_text("Examined 7 exhibits")).to_be_visible()
        expect(heading.locator(".consistent")).to_be_visible()
        expect(tab.locator("#viewer img").first).to_have_js_property("naturalWidth", 64)
        page.get_by_role("link", name="Next: the report").click()
        with page.expect_download() as download:
            press(page, "Answers as CSV", "link")
        assert download.value.suggested_filename == "answers.csv"
        assert download.value.path().read_bytes() == served.ask("/download/answers.csv").body

        shutil.copyfile(released / "questioned/forged.png", released / "questioned/genuine.png")
        expect(heading).to_contain_text("Out of date")
        expect(page.get_by_text("genuine.png has changed")).to_be_visible()
        served.post("/remove/exhibits", id=8)
        expect(tab.get_by_text("no longer on the list")).to_be_visible()
        served.kill()
        expect(page.get_by_role("alert")).to_contain_text("this page may be out of date")
