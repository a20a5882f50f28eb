"""What the workbench refuses. One server with an enrolled camera takes all of it."""

import shutil
import socket
from urllib.parse import quote

import pytest

from sensorprint.cli import main
from sensorprint.web import actions, downloads, pages, uploads
from sensorprint.web.actions import as_field
from tests.case import ALICE, contents, save
from tests.web.served import Served

ROUTES = [
    (method, route.path_format.format_map(dict.fromkeys(route.param_convertors, "1")))
    for route in (*pages.ROUTES, *actions.ROUTES, *downloads.ROUTES)
    for method in sorted(route.methods - {"HEAD"})
]


@pytest.fixture(scope="module")
def served(case, tmp_path_factory):
    around = tmp_path_factory.mktemp("guards")
    folder = shutil.copytree(case.root, around / "case")
    # Its name starts as the case's does.
    save(around / "case-secret/secret.png", ALICE.photo(50))
    save(around / "allowed/fine.png", ALICE.photo(51))
    case.copy_camera(around / "case-secret")
    with Served(folder, "--allow", around / "allowed") as server:
        yield server


@pytest.fixture
def secret(served):
    folder = served.folder.with_name("case-secret")
    before = contents(folder)
    yield folder
    assert contents(folder) == before


@pytest.mark.parametrize(("method", "path"), [*ROUTES, ("GET", "/nothing")])
def test_every_route_needs_the_key_and_its_own_host_and_origin(served, method, path):
    before, cookie = served.status(), f"sensorprint-{served.port}={served.key}"
    for query, headers in (
        ("", {"Authorization": None}),
        ("?token=", {"Authorization": "Bearer "}),
        ("?token=%C3%A9", {"Authorization": f"Bearer {served.key[:-1]}"}),
        (f"?token={served.token}", {"Authorization": None, "Cookie": cookie}),
        (f"?token={served.key}", {"Authorization": None}),
        ("", {"Authorization": f"Bearer {served.token}"}),
        ("", {"Host": f"other.example:{served.port}"}),
        ("", {"Origin": "http://other.example"}),
        ("", {"Origin": f"http://127.0.0.1:{served.port + 1}"}),
        ("", {"Origin": "null"}),
    ):
        assert served.ask(path + query, method, headers=headers).status == 403
    assert served.status() == before


def test_a_used_address_gets_an_empty_frame_and_a_strict_policy(served):
    assert served.address.startswith("http://127.0.0.1:") and min(len(served.token), len(served.key)) >= 32
    browser = {"Authorization": None, "Accept": "text/html"}
    answer = served.ask(f"/?token={served.token}", headers=browser)
    assert (answer.status, answer.headers["Set-Cookie"]) == (200, None) and 'data-key=""' in answer.text
    assert {served.ask(path, headers=browser).text for path in ("/cameras", "/exhibits/1")} == {answer.text}
    assert served.ask("/download/report.html", headers=browser).status == 403
    policy = answer.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


@pytest.mark.parametrize("number", ["9" * 5000, str(2**63), "-1", "%C2%B2"], ids=len)
def test_a_number_that_no_photo_has_is_not_found(served, number):
    paths = (f"/exhibits/{number}", f"/exhibits/{number}/small", f"/exhibits/{number}/large")
    assert {served.ask(path).status for path in paths} == {404}


def test_paths_that_leave_the_case_are_refused(served, secret):
    for path in (secret, "../case-secret", "public/../../case-secret/secret.png", secret / "camera", "a\0b"):
        answers = [served.add(f"{listing}?camera=0", path) for listing in actions.LISTINGS]
        answers += [served.ask(f"/pick/cameras?at={as_field(path)}")]
        assert [answer.status for answer in answers] == [403] * 6
    assert served.ask("/static/..%2Fguard.py").status == served.ask("/download/records.sqlite").status == 404
    assert "secret" not in served.ask("/").text + served.ask("/cameras").text
    assert "Added 1 exhibit" in served.add("exhibits", secret.with_name("allowed")).text


def test_links_that_leave_the_case_are_not_followed(served, secret):
    links = served.folder / "links"
    photo = save(links / "own.png", ALICE.photo(52))
    (links / "file.png").symlink_to(secret / "secret.png")
    (links / "folder").symlink_to(secret)
    said = served.add("exhibits", "links").text
    assert "Added 1 exhibit" in said and said.count("leads outside") == 2
    listed = served.ask(f"/pick/exhibits?at={as_field('links')}").text
    assert "own.png" in listed and "file.png" not in listed and "folder/" not in listed

    # A link takes a listed photo's place.
    number = served.ids("/")[-1]
    assert served.ask(f"/exhibits/{number}/small").status == 200
    photo.unlink()
    photo.symlink_to(secret / "secret.png")
    assert [served.ask(f"/exhibits/{number}/{size}").status for size in ("small", "large")] == [403, 403]
    served.post("/examine")
    assert "links/own.png leads outside" in served.finished("/")
    served.post("/remove/exhibits", id=number)

    # And one lies within a camera.
    camera = shutil.copytree(
        served.folder / "camera", links / "camera", ignore=shutil.ignore_patterns("arrays")
    )
    (camera / "arrays").symlink_to(secret / "camera/arrays")
    for listing in ("cameras", "siblings", "library"):
        served.add(listing, "links/camera")
        assert "Adding: failed" in (page := served.ask("/cameras").text) and "arrays leads outside" in page


def upload(served, name, body, **headers):
    return served.ask(f"/upload/exhibits?name={quote(name)}", "PUT", body, headers)


def test_uploads_stay_in_their_folder_and_replace_nothing(served, case):
    first, second = (path.read_bytes() for path in case.files("public")[:2])
    for name, body in (
        ("../../x.png", first),
        ("x.png", first),
        ("C:\\x.png", second),
        ("y" * 300 + ".png", first),
    ):
        assert upload(served, name, body).status == 200
    kept = {path.name: path.read_bytes() for path in (served.folder / "uploads/exhibits").iterdir()}
    assert kept == {"x.png": first, "x-2.png": second, "y" * 200 + ".png": first}
    assert served.ask("/upload/cameras?within=..&within=%2Fa%2F..&name=x.png", "PUT", first).status == 200
    assert (served.folder / "uploads/cameras/_/_a_/x.png").read_bytes() == first
    assert served.ask("/upload/cameras?within=sensorprint-unfinished&name=x.png", "PUT", first).status == 415


@pytest.mark.parametrize("suffix", [".srf", ".DCR", ".mos", ".fff", ".unheard-of"])
def test_a_photo_with_a_rare_extension_can_be_uploaded_and_picked(served, suffix):
    assert served.ask(f"/upload/photos?name=old{suffix}", "PUT", b"II*\0").status == 200
    assert (served.folder / f"uploads/photos/old{suffix}").read_bytes() == b"II*\0"
    assert f"old{suffix}" in served.ask(f"/pick/exhibits?at={as_field('uploads/photos')}").text


def test_an_oversized_odd_or_broken_off_upload_leaves_nothing(served):
    before = contents(served.folder)
    large = upload(served, "big.jpg", None, **{"Content-Length": str(uploads.MOST_BYTES + 1)})
    assert large.status == 413 and "big.jpg" in large.text and "250.0 MB" in large.text
    assert upload(served, "chunks.jpg", b"0\r\n\r\n", **{"Transfer-Encoding": "chunked"}).status == 411
    assert upload(served, "sensorprint-camera.json", b"II*\0").status == 415
    assert upload(served, "notes.txt", b"text").status == 415
    with socket.create_connection(("127.0.0.1", served.port)) as connection:
        head = "PUT /upload/photos?name=half.jpg HTTP/1.1\r\nContent-Length: 99\r\n"
        head += f"Authorization: Bearer {served.key}\r\n"
        connection.sendall(f"{head}Host: 127.0.0.1:{served.port}\r\n\r\nhalf".encode())
        connection.shutdown(socket.SHUT_WR)
        connection.recv(1)
    served.finished()
    assert contents(served.folder) == before


def test_a_name_that_is_not_text_can_be_listed_and_shown(served):
    save(served.folder / "odd/caf\udce9.png", ALICE.photo(53))
    served.add("exhibits", "odd")
    assert "caf\\xe9.png" in served.ask("/").text
    assert served.ask(f"/exhibits/{served.ids('/')[-1]}/small").status == 200


def test_a_second_workbench_a_taken_port_and_a_camera_are_refused(served, tmp_path, capsys):
    for arguments, status, said in (
        ([served.folder], 1, "Another workbench is open"),
        ([tmp_path, "--port", served.port], 1, "Try --port 0"),
        ([tmp_path, "--allow", tmp_path / "absent"], 2, "is not a folder"),
        ([served.folder / "camera"], 2, "inside the camera folder"),
    ):
        assert main(["serve", "--no-browser", *map(str, arguments)]) == status
        assert said in capsys.readouterr().err
