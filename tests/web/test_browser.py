"""The workbench in real Chromium, by its visible controls alone."""

import re
import shutil
from contextlib import chdir
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from PIL import Image
from playwright.sync_api import expect

from sensorprint import examine
from tests.case import ALICE, EVE, PFA, load, save

MARKUP = "<img src=x onerror=console.error(1)>\"'"
expect.set_options(timeout=120_000)


@pytest.fixture
def visit(browser, serve):
    """Opens a workbench, and checks afterwards that it logged nothing and asked nobody else."""
    page, complaints, requests, origins = (
        browser.new_page(viewport={"width": 1366, "height": 768}),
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


def test_from_a_mixed_album_to_a_report(visit, folder, tmp_path):
    save(folder / "public/friend.png", EVE.photo(5))
    shutil.copy(folder / "private/s0.png", folder / "private/s0 again.png")
    (folder / "private/s8.png").rename(dropped := tmp_path / f"{MARKUP}.png")
    tags = Image.Exif()
    tags[0x010F] = MARKUP
    save(folder / f"questioned/{MARKUP}.png", ALICE.photo(30), exif=tags)
    page = visit(folder)
    assert "token" not in page.url

    press(page, "Pick a folder…", "link")
    for name in ("reference/", "private/", "public/"):
        page.get_by_label(name).press("Space")
    press(page, "Add what is ticked")
    expect(page.get_by_text("Sorting by camera: finished.")).to_be_visible()
    page.get_by_label("Upload photos…").set_input_files(dropped)
    expect(page.get_by_role("heading", name="Camera group 1: 24 photos")).to_be_visible()
    expect(page.locator("section", has_text="Alone, so perhaps strays")).to_contain_text("friend.png")
    expect(page.get_by_text("Copy", exact=True)).to_have_count(1)
    expect(page.get_by_text("8 more needed")).to_be_visible()

    page.get_by_role("checkbox", name="r0.png").click()
    page.get_by_role("checkbox", name="r3.png").click(modifiers=["Shift"])
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    expect(page.locator(".tiles .reference")).to_have_count(4)
    page.get_by_role("checkbox", name="onerror").press("Space")
    press(page, "Private")
    expect(page.get_by_text("7 more needed")).to_be_visible()
    press(page, "Roles from folder names")
    expect(page.get_by_text("more needed")).to_have_count(0)

    press(page, "Next: enrol the camera", "link")
    press(page, "Enrol")
    page.reload()
    expect(page.get_by_role("heading", name="Strays: 1 photo")).to_be_visible()
    press(page, "Next: questioned photos", "link")
    press(page, "Pick a folder…", "link")
    press(page, "Open questioned", "link")
    press(page, "Add this whole folder")
    page.get_by_label("False-alarm rate").fill(str(PFA))
    press(page, "Examine")
    expect(page.get_by_text("Examination: finished.")).to_be_visible()
    with chdir(folder):
        expected = {each.path: each.verdict for each in examine("camera", "questioned", pfa=PFA).results}
    # The foreign photo is of the same camera as the stray, which accuses nobody.
    assert sorted(expected.values()) == ["consistent", "consistent", "forged", "no_match"]
    for path, verdict in expected.items():
        expect(page.get_by_role("row", name=path).locator(f".{verdict}")).to_be_visible()

    press(page, f"questioned/{MARKUP}.png", "link")
    expect(page.get_by_text("The file says of itself")).to_contain_text(MARKUP)
    assert page.locator("img[src=x]").count() == 0
    press(page, "Back to the list", "link")
    page.get_by_label("Verdict").select_option("forged")
    press(page, "Filter")
    expect(page.locator("tbody tr")).to_have_count(1)
    press(page, "questioned/forged.png", "link")
    look_at_the_result(page)

    page.get_by_role("link", name="Report").press("Enter")
    page.get_by_label("Case number").fill(MARKUP)
    with page.expect_download() as download:
        press(page, "Download the report")
    report = download.value.path().read_text("utf-8")
    assert sorted(re.findall(r'data-verdict="(\w+)"', report)) == sorted(expected.values())
    assert "sensorprint examine camera questioned --pfa 0.02" in report and MARKUP not in report
    assert (load(dropped) == ALICE.photo(16)).all()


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
        expect(page.locator(".tiles img").first).to_have_js_property("naturalWidth", 64)

        tab.goto(elsewhere)
        assert tab.evaluate("localStorage.length") == 0 and own.cookies() == []
        assert served.key not in f"{received} {addresses}" and served.token not in str(received)
        stranger.goto(served.address)
        expect(stranger.get_by_role("alert")).to_contain_text("Each works once")
        assert ".png" not in stranger.content()

        tab.goto(f"{served.origin}/results/8")
        heading = tab.get_by_role("heading", level=1)
        expect(heading).to_contain_text("Out of date")
        page.get_by_role("link", name="Questioned photos").click()
        press(page, "Examine")
        expect(page.get_by_text("Examined 7 photos")).to_be_visible()
        expect(heading.locator(".consistent")).to_be_visible()
        expect(tab.locator("#viewer img").first).to_have_js_property("naturalWidth", 64)
        page.get_by_role("link", name="Next: the report").click()
        with page.expect_download() as download:
            press(page, "Download CSV", "link")
        assert download.value.suggested_filename == "results.csv"
        assert download.value.path().read_bytes() == served.ask("/download/results.csv").body

        shutil.copyfile(released / "questioned/forged.png", released / "questioned/genuine.png")
        expect(heading).to_contain_text("Out of date")
        expect(page.get_by_text("genuine.png has changed")).to_be_visible()
        served.post("/remove/questioned", id=8)
        expect(tab.get_by_text("no longer on the list")).to_be_visible()
        served.kill()
        expect(page.get_by_role("alert")).to_contain_text("this page may be out of date")


def test_a_first_visit_offers_the_demo(visit, tmp_path):
    page = visit(tmp_path / "new")
    press(page, "Open the demo case")
    expect(page.get_by_text("This is a simulation")).to_be_visible()
    expect(page.locator(".tiles .role")).to_have_count(120)
    page.get_by_role("link", name="Questioned photos").click()
    expect(page.get_by_role("heading", name="4 questioned photos")).to_be_visible()
