"""Results with made-up numbers. The report knows nothing of how results are computed, so needs no camera."""

import hashlib
import os

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.records.findings import InferenceLine, Pooled, SetAside, Statistic, Stolen, Triangle
from sensorprint.detect.verdict import RULE
from sensorprint.geometry.placement import Placement
from sensorprint.photos import thumbnail
from sensorprint.results.cameras import CameraInfo, FingerprintInfo, Support
from sensorprint.results.examinations import Examination, PhotoResult
from sensorprint.results.matches import Attributed, Match, Matching

HOSTILE = ["=1+1.jpg", "<b>x.jpg", "[red]x.jpg", "$x^$.jpg", "café 写真.jpg", "{{7*7}}&amp;.jpg"]
# Each with the form in which it must be shown.
UNPRINTABLE = {
    "latin\udce9.jpg": r"latin\xe9.jpg",
    "red\x1b[31m.jpg": r"red\x1b[31m.jpg",
    "two\nlines.jpg": r"two\x0alines.jpg",
    "a\u202egpj.exe": r"a\u202egpj.exe",
}
PRIVATE, PUBLIC = 20, 30
PICTURE = thumbnail(np.full((40, 60, 3), 128, np.uint8))


def camera(**changes):
    rng = np.random.default_rng(0)
    support = Support(
        ready=True,
        quality="good",
        rho_threshold=0.03,
        pass_rate=0.98,
        smallest_p_value=1 / (PUBLIC + 1),
        limits=("There are few private photos.",),
        genuine_rho=tuple(rng.normal(0.04, 0.008, PRIVATE + PUBLIC)),
        genuine_pce=tuple(rng.normal(900, 100, PRIVATE + PUBLIC)),
        stand_in_scores=tuple(rng.normal(size=PUBLIC)),
    )
    values = {
        "path": "camera",
        "format_version": 1,
        "sha256": "c0ffee" * 10 + "beef",
        "frame": (1536, 1024),
        "region": (256, 0, 1024, 1024),
        "counts": {"reference": 10, "private": PRIVATE, "public": PUBLIC},
        "disk_bytes": 10**6,
        "support": support,
        "warnings": (),
        "photos": (),
    }
    return CameraInfo(**values | changes)


def result(path, verdict, *, stolen=("public/b.jpg",), **changes):
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()
    values = {"path": path, "sha256": digest, "verdict": verdict, "reasons": (f"Why {path} got this.",)}
    values["ground"] = next(row.ground for row in RULE if row.verdict == verdict)
    if verdict == "error":
        return PhotoResult(**values | changes)
    rho = 0.001 if verdict == "no_match" else 0.035
    values |= {"attribution": Attribution(rho, 0.03, rho**2 * 1e6, rho > 0.03), "thumbnail": PICTURE}
    if verdict == "inconclusive":
        copy = SetAside("private/a.jpg", 0, "private", "the same picture")
        return PhotoResult(**values | {"set_aside": (copy,)} | changes)

    forged = verdict == "forged"
    named = tuple(Stolen(name, PRIVATE + n, 40.0 - n, 1e-12) for n, name in enumerate(stolen) if forged)
    rng = np.random.default_rng(int(digest[:8], 16))
    predicted = rng.uniform(0.001, 0.003, PRIVATE + PUBLIC)
    z = rng.normal(size=PRIVATE + PUBLIC)
    z[[photo.index for photo in named]] = [photo.z for photo in named]
    private = np.arange(PRIVATE + PUBLIC) < PRIVATE
    line = InferenceLine(2.0, 0.001, 0.0, 0.001)
    triangle = Triangle(2 * predicted + 0.001 + 0.001 * z, predicted, z, private, ~private, line)
    p_value, score = (1e-9, 45.0) if forged else (0.4, 0.25)
    pooled = Pooled(p_value, score, forged, PUBLIC, Statistic(8123.4, 0.001), Statistic(-3720.9, 0.002))
    return PhotoResult(**values | {"pooled": pooled, "stolen": named, "triangle": triangle} | changes)


def examination(results, **changes):
    values = {
        "results": tuple(results),
        "pfa": 0.001,
        "camera": camera(),
        "settings": {"sigma": 3.0, "null_seed": 20180507},
        "versions": {"numpy": "2.0.1"},
        "thumbnails": dict.fromkeys(range(PRIVATE + PUBLIC), PICTURE),
    }
    return Examination(**values | changes)


def every_verdict():
    verdicts = ["consistent", "no_match", "error", "forged", "inconclusive"]
    return examination(result(f"q/{verdict}.jpg", verdict) for verdict in verdicts)


def fingerprint(path, label=None, **changes):
    values = {"kind": "file", "sha256": hashlib.sha256(os.fsencode(path)).hexdigest(), "count": 20}
    values |= {"size": (1536, 1024), "frame": (1536, 1024), "region": (0, 0, 1536, 1024), "photos": ()}
    return FingerprintInfo(path=path, label=label, **values | changes)


def exhibit(path, answer, named=(), others=(), *, size=(1536, 1024), placement=None):
    """It is a copy of a photo of the `named` cameras, or matches them. The `others` were tested too."""
    found = {"copy_of": "reference/a.jpg"} if answer == "copy" else {"matched": True, "threshold": 60.0}
    found["placement"] = placement or Placement(box=(0, 0, *size))
    results = [Match(path, each, 0.035, 1225.0, **found) for each in named]
    results += [Match(path, each, 0.001, 1.0) for each in others]
    digest, reasons = hashlib.sha256(os.fsencode(path)).hexdigest(), (f"Why {path} got this.",)
    return Attributed(path, digest, answer, tuple(named), reasons, tuple(results), size, thumbnail=PICTURE)


def matching(exhibits, cameras):
    results = tuple(result for each in exhibits for result in each.results)
    return Matching(results, exhibits=tuple(exhibits), cameras=tuple(cameras), false_match_rate=2.3e-6)
