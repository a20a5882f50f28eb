import csv
import json

import numpy as np
import pytest

from sensorprint import to_json, write_csv
from sensorprint.attribution.scores import Attribution
from tests.report import made_up


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def rows(examination, folder, **dialect):
    write_csv(examination, folder / "out.csv")
    with (folder / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect) if dialect else csv.DictReader(file))


def test_json_has_the_promised_keys():
    document = strict(to_json(made_up.every_verdict()))
    assert (document["schema"], document["pfa"]) == (1, 0.001)
    forged = document["results"][3]
    assert (forged["path"], forged["verdict"], len(forged["sha256"])) == ("q/forged.jpg", "forged", 64)
    assert forged["ground"] == "planted"
    assert forged["reasons"] == ["Why q/forged.jpg got this."]
    assert forged["attribution"] == {
        "rho": 0.035,
        "rho_threshold": 0.03,
        "pce": pytest.approx(1225),
        "matched": True,
        "warp_search": None,
        "siblings": [],
        "overlaid": False,
    }
    assert forged["pooled"]["p_value"] == 1e-9
    assert forged["pooled"]["V"] == {"statistic": 8123.4, "p_value": 0.001}
    assert forged["pooled"]["L"] == {"statistic": -3720.9, "p_value": 0.002}
    assert forged["stolen"][0].items() >= {"path": "public/b.jpg", "z": 40.0, "p_value": 1e-12}.items()


def test_json_tells_not_computed_from_none_found():
    consistent, _, error, *_ = strict(to_json(made_up.every_verdict()))["results"]
    assert consistent["stolen"] == []
    assert (error["attribution"], error["pooled"], error["stolen"]) == (None, None, None)


def test_json_takes_numpy_scalars_and_has_no_nan():
    attribution = Attribution(np.float32(0.5), float("nan"), np.float64("inf"), np.True_)
    examination = made_up.examination([made_up.result("a.jpg", "consistent", attribution=attribution)])
    written = strict(to_json(examination))["results"][0]["attribution"]
    assert written == {
        "rho": 0.5,
        "rho_threshold": None,
        "pce": None,
        "matched": True,
        "warp_search": None,
        "siblings": [],
        "overlaid": False,
    }


def test_json_keeps_names_and_is_valid_unicode():
    names = [*made_up.HOSTILE, *made_up.UNPRINTABLE]
    text = to_json(made_up.examination(made_up.result(name, "error") for name in names))
    assert text.isascii()
    expected = [name.replace("\udce9", r"\xe9") for name in names]
    assert [result["path"] for result in strict(text)["results"]] == expected


def test_csv_has_a_row_for_each_photo_with_exact_numbers(tmp_path):
    table = rows(made_up.every_verdict(), tmp_path)
    assert [row["verdict"] for row in table] == ["consistent", "no_match", "error", "forged", "inconclusive"]
    forged, error = table[3], table[2]
    assert (forged["p_value"], forged["L"], forged["matched"]) == ("1e-09", "-3720.9", "true")
    assert (forged["stolen_count"], forged["stolen"]) == ("1", "public/b.jpg")
    assert (error["rho"], error["p_value"], error["stolen_count"]) == ("", "", "")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((f"{start}1+1.jpg", f"'{start}1+1.jpg") for start in ["=", "+", "-", "@", " =", "＝"]),
        ("\t=1.jpg", r"\x09=1.jpg"),
        *((name, name) for name in [*made_up.HOSTILE[1:], 'a,"b".jpg', "a-b=c.jpg"]),
        *made_up.UNPRINTABLE.items(),
    ],
)
def test_csv_cells_are_text(tmp_path, name, cell):
    (row,) = rows(made_up.examination([made_up.result(name, "forged", stolen=[name])]), tmp_path)
    assert (row["path"], row["stolen"]) == (cell, cell)
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_csv_has_no_formula_where_semicolons_separate_cells(tmp_path):
    examination = made_up.examination([made_up.result("a;=1+1;.jpg", "error")])
    cells = rows(examination, tmp_path, delimiter=";")[1]
    assert len(cells) > 1
    assert not any(cell.startswith("=") for cell in cells)
