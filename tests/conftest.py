import os
import shutil
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from tests.case import Case

settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of real photos and golden residuals beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "photos").is_dir():
        reason = "needs the real photos in ../shared, which are not part of the repository"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def seneca_camera(shared, tmp_path_factory):
    """The path of seneca, enrolled at full size. Tests must not change it."""
    from sensorprint import enroll

    camera = tmp_path_factory.mktemp("seneca") / "camera"
    enroll(
        camera, **{role: shared / "photos" / "seneca" / role for role in ("reference", "private", "public")}
    )
    yield camera
    shutil.rmtree(camera)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        reason = "needs Chromium on the PATH (Debian's package `chromium`)"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    from tests.web.served import BROWSER_OPTIONS

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=BROWSER_OPTIONS)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """A simulated case that no test may change."""
    return Case.make(tmp_path_factory.mktemp("case"))


@pytest.fixture
def camera(case, tmp_path):
    """A copy of the case's camera."""
    return case.copy_camera(tmp_path)


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """A cache of the test's own, which does not exist yet. It takes the place of any that the user named."""
    folder = tmp_path_factory.getbasetemp() / "caches" / uuid.uuid4().hex
    monkeypatch.setenv("SENSORPRINT_CACHE", str(folder))
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"shared", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
