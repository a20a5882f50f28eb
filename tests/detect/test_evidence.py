from dataclasses import replace

import pytest

from sensorprint.detect.evidence import under_a_warp
from sensorprint.detect.verdict import decide
from tests.detect.test_verdict import CLEAR, PLAIN, pooled

QUIET = replace(PLAIN, attribution=CLEAR, loudest_control=0.01, loudest_candidate=0.01)
ACCUSED, LOUD = {"pooled": pooled(1e-6)}, {"loudest_candidate": 0.021}


@pytest.mark.parametrize(
    ("on_sensor", "as_it_lies", "ground"),
    [
        ({}, {}, "matched"),
        (ACCUSED, {}, "planted"),
        (ACCUSED, ACCUSED, "planted"),
        ({}, ACCUSED, "unexplained"),
        ({}, ACCUSED | LOUD, "planted"),
        ({}, {"doubt": "stand-ins"}, "matched"),
        ({}, LOUD | {"sharing": {2: "copy"}, "pooled": pooled(0.9)}, "copied"),
        ({}, LOUD | ACCUSED | {"doubt": "added"}, "unexplained"),
        (ACCUSED, LOUD | {"pooled": pooled(1e-9), "doubt": "added"}, "planted"),
        ({"sharing": {2: "piece"}}, LOUD | {"pooled": pooled(0.1)}, "copied"),
    ],
)
def test_a_warped_photo_is_accused_as_it_lies_only_by_more_than_its_fingerprint(
    on_sensor, as_it_lies, ground
):
    evidence, _ = under_a_warp(replace(QUIET, **on_sensor), replace(QUIET, **as_it_lies))
    assert decide(evidence).ground == ground
