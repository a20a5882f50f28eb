"""Whoever reads only the list or a download learns of a pasted piece."""

import numpy as np

from sensorprint import enroll
from tests.case import Sensor, save
from tests.web.visit import Visit

MISSING = "fingerprint is missing in a part"


def test_a_photo_with_a_pasted_piece_is_never_plain_consistent(tmp_path):
    alice, eve = (Sensor((160, 224), seed=seed) for seed in (11, 12))
    photos = [*map(alice.photo, range(20))]
    enroll(
        tmp_path / "camera", reference=[*map(alice.flat, range(6))], private=photos[:9], public=photos[9:19]
    )
    pasted = np.where(np.indices((160, 224))[1] < 96, eve.photo(0), alice.photo(20))
    save(tmp_path / "questioned/pasted.png", pasted)
    save(tmp_path / "questioned/genuine.png", photos[19])
    with Visit(tmp_path) as visit:
        visit.add("exhibits", "questioned")
        first, second = visit.examine().split("<tr><td>")[1:]
        assert "pasted.png" in first and MISSING in first and MISSING not in second
        assert set(visit.verdicts().values()) == {"consistent"}
        assert MISSING in visit.ask("/exhibits/2").text.partition("</h1>")[0]
        assert [MISSING in row for row in visit.ask("/download/verdicts.csv").text.splitlines()] == [0, 0, 1]
        assert MISSING in visit.ask("/download/results.json").text
        assert MISSING in visit.ask("/download/report.html").text.partition('id="findings"')[0]
