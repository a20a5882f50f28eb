import datetime
import re
from dataclasses import replace

import pytest

from sensorprint import write_report
from tests.report import made_up

DATE = datetime.datetime(2030, 6, 15, 12, tzinfo=datetime.UTC)


@pytest.fixture
def page(tmp_path):
    def render(examination, **options):
        write_report(examination, tmp_path / "report.html", date=DATE, **options)
        return (tmp_path / "report.html").read_text("utf-8")

    return render


def test_the_record_holds_what_a_second_examiner_needs(page):
    examination = made_up.every_verdict()
    html = page(examination, case="2030/17", examiner="A. Núñez", command="sensorprint examine camera q")
    for fact in [
        *("2030/17", "A. Núñez", "2030-06-1", "sensorprint examine camera q"),
        *(result.sha256 for result in examination.results),
        *(examination.camera.sha256, "1024×1024 pixels at (256, 0)", "20180507", "2.0.1", "1805.02899"),
    ]:
        assert fact in html


def test_the_limits_are_those_of_the_case(page):
    forged = page(made_up.examination([made_up.result("a.jpg", "forged")]))
    genuine = page(made_up.examination([made_up.result("a.jpg", "consistent")]))
    for limit in ["is an extrapolation", "may be incomplete"]:
        assert limit in forged
        assert limit not in genuine
    for limit in ["few private photos", "examiner lacks", "recent phones", "not a likelihood ratio"]:
        assert limit in genuine


def test_the_order_of_the_photos_does_not_matter(page):
    examination = made_up.every_verdict()
    html = page(examination)
    assert page(replace(examination, results=examination.results[::-1])) == html
    order = re.findall(r'data-verdict="(\w+)"', html)
    assert order == ["forged", "inconclusive", "error", "consistent", "no_match"]


def test_a_large_batch_draws_only_the_photos_that_need_it(page):
    results = [made_up.result(f"{number:03}.jpg", "consistent") for number in range(499)]
    html = page(made_up.examination([*results, made_up.result("z.jpg", "forged")]))
    assert html.count("<article") == 500
    assert html.count("<svg") == 2
    assert "could reach about 39%" in html
    summary = html.partition('id="findings"')[0]
    assert summary.index("z.jpg") < summary.index("2–500") < summary.index("and 498 more")


def test_all_figures_can_be_asked_for(page):
    results = [made_up.result(f"{number}.jpg", "error") for number in range(25)]
    examination = made_up.examination([*results, made_up.result("z.jpg", "consistent")])
    assert page(examination).count("<svg") == 1
    assert page(examination, all_figures=True).count("<svg") == 2


def test_every_stolen_photo_is_named_however_many(page):
    names = [f"public/{number}.jpg" for number in range(25)]
    html = page(made_up.examination([made_up.result("a.jpg", "forged", stolen=names)]))
    assert all(name in html for name in names)


def test_a_camera_without_genuine_photos_still_gets_a_report(page):
    empty = dict.fromkeys(["genuine_rho", "genuine_pce", "stand_in_scores"], ())
    unknown = dict.fromkeys(["rho_threshold", "pass_rate", "smallest_p_value"])
    support = replace(made_up.camera().support, ready=False, quality="unknown", **empty, **unknown)
    photo = made_up.result("a.jpg", "inconclusive", thumbnail=None)
    html = page(made_up.examination([photo], camera=made_up.camera(support=support), thumbnails={}))
    assert html.count("<svg") == 1
    assert "None" not in html
