"""The report as a reader gets it: opened in headless Chromium."""

import re

import pytest

from sensorprint import write_report
from tests.report import made_up

SCRIPT = "</title><script>console.error('ran')</script>"


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, and checks afterwards that it logged nothing and asked for nothing but itself."""
    path = tmp_path / "report.html"
    page = browser.new_page(offline=True, viewport={"width": 680, "height": 900})
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))

    def open_report(examination, **options):
        write_report(examination, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def test_verdicts_figures_and_pictures_are_shown(opened):
    page = opened(made_up.every_verdict())
    badges = page.locator(".results .badge").all_inner_texts()
    assert [badge[2:] for badge in badges] == ["Forged", "Inconclusive", "Error", "Consistent", "No match"]
    forged = page.locator("article[data-verdict=forged]")
    assert forged.locator("svg").bounding_box()["height"] > 170
    for label in ["genuine photos (50)", "stand-ins (30)", "inference line", "stolen (1)", "b.jpg"]:
        assert forged.locator("svg").get_by_text(label, exact=True).is_visible()
    # Four questioned photos could be read; one enrolled photo is stolen and one set aside.
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [60] * 6
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    assert len(ids) == len(set(ids))
    assert set(page.evaluate("[...document.links].map(link => link.hash.slice(1))")) <= set(ids)


def test_it_prints_on_a4_and_long_names_stay_on_the_page(opened):
    name = "folder/" + "x" * 240 + ".jpg"
    page = opened(
        made_up.examination([made_up.result(name, "forged", stolen=[name])]), case=name, command=name
    )
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    pdf = page.pdf(prefer_css_page_size=True)
    width, height = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf).groups()
    assert (float(width), float(height)) == pytest.approx((595, 842), abs=1.5)


def test_names_metadata_and_case_fields_stay_text(opened):
    shown = {name: name for name in made_up.HOSTILE} | made_up.UNPRINTABLE
    results = [made_up.result(name, "forged", stolen=[name], metadata={"make": SCRIPT}) for name in shown]
    page = opened(made_up.examination(results), case=SCRIPT, examiner="<b>Eve", command=SCRIPT)
    assert page.locator("b, script").count() == 0
    assert sorted(page.locator(".results a").all_inner_texts()) == sorted(shown.values())
    in_figures = page.locator("svg text").all_text_contents()
    for name in shown.values():
        # Once as the figure's title, once as the stolen photo's label.
        assert in_figures.count(name) == 2
    assert page.title().endswith(SCRIPT)
    assert page.inner_text("body").count(SCRIPT) == len(results) + 2


def test_labels_stay_text(opened):
    shown = {label: label for label in [*made_up.HOSTILE, SCRIPT]} | made_up.UNPRINTABLE
    cameras = [made_up.fingerprint(f"{number}.npz", label) for number, label in enumerate(shown)]
    exhibits = [made_up.exhibit(each.label, "match", [each.path]) for each in cameras]
    page = opened(made_up.matching(exhibits, cameras), opinion=f"{SCRIPT}\n\n<b>Mine")
    assert page.locator("b, script").count() == 0
    assert page.locator(".written p").all_inner_texts() == [SCRIPT, "", "<b>Mine"]
    for label in shown.values():
        assert f"({label}) was found" in page.inner_text(".results")
        assert label in page.inner_text("#record")
    assert page.locator(".grid th span").all_inner_texts()[:6] == made_up.HOSTILE


@pytest.mark.parametrize("number", [5, 60])
def test_page_one_holds_the_whole_summary(opened, number):
    cameras = [made_up.fingerprint(f"{n}.npz", f"Exhibit {n}, the suspect's phone") for n in range(3)]
    kinds = [("match", ["0.npz"]), ("match", ["1.npz"]), ("several", ["0.npz", "2.npz"]), ("copy", ["1.npz"])]
    exhibits = [made_up.exhibit(f"questioned/{n}.jpg", *[*kinds, ("none",)][n % 5]) for n in range(number)]
    page = opened(made_up.matching(exhibits, cameras), case="2030/17", examiner="A. Núñez")
    page.emulate_media(media="print")
    end = page.locator(".signature").bounding_box()
    # A4 less its margins, at 96 pixels an inch.
    assert end["y"] + end["height"] <= 265 / 25.4 * 96
