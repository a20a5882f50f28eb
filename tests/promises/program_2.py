"""A program written against the manual of the second release, commit 2f5ae1c. It is never changed.

It uses every Python name, argument and result field that the manual shows, on simulated photos.
It imports nothing of the tests, so that any version can run it: `python program_2.py EMPTY_FOLDER`.
"""

import csv
import json
import sys
from contextlib import chdir
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import sensorprint
from sensorprint.cluster import Cluster, ClusterError

SHAPE, PFA = (192, 256), 0.02
OWN, OTHER = (sensorprint.SimulatedCamera(SHAPE, seed=seed, prnu=0.03) for seed in (1, 2))
SIBLING = sensorprint.SimulatedCamera(
    shape=SHAPE,
    seed=3,
    channels=3,
    prnu=0.03,
    shot=0.05,
    read=0.003,
    dark=0.0003,
    texture=0.05,
    exposure=0.3,
    gamma=2.2,
    smoothing=0.25,
    quality=95,
)


def progress(stage, done, total):
    assert isinstance(stage, str) and 0 <= done <= total


def save(name, pixels):
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(name)


def refused(error, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except sensorprint.SensorprintError as raised:
        return isinstance(raised, error)
    return False


def simulate():
    for number in range(8):
        save(f"reference/{number}.png", OWN.flat(index=number))
    for number in range(14):
        save(f"private/{number}.png", OWN.photo(index=2 * number))
        save(f"public/{number}.png", OWN.photo(2 * number + 1))
    save("questioned/genuine.png", OWN.photo(28))
    save("questioned/foreign.png", OTHER.photo(0))
    save("questioned/mirrored.png", OWN.photo(29)[:, 32:][:, ::-1])
    save("questioned/repeated.png", OWN.photo(1) // 2 * 2)
    save("canvas/forged.png", OTHER.photo(1))
    Path("questioned/empty.jpg").touch()


def fingerprints(work):
    estimate = sensorprint.fingerprint("reference", crop=None, keep=(), **work)
    assert isinstance(estimate, sensorprint.Fingerprinting) and not estimate.problems
    assert isinstance(estimate.fingerprint, sensorprint.Fingerprint)
    sensorprint.write_fingerprint("own.npz", estimate.fingerprint)
    sensorprint.write_fingerprint(path="own.mat", fingerprint=sensorprint.read_fingerprint(source="own.npz"))
    assert np.array_equal(sensorprint.read_fingerprint("own.mat").values, estimate.fingerprint.values)
    sibling = sensorprint.fingerprint([SIBLING.flat(index) for index in range(8)])
    sensorprint.write_fingerprint("sibling.npz", sibling.fingerprint)

    pixels = sensorprint.read_photo(source="questioned/genuine.png").pixels
    noise = sensorprint.residual(pixels=pixels)
    assert (noise.shape, noise.dtype) == (SHAPE, np.float32)
    forms = [pixels, pixels[:, :, 1], pixels.astype(np.uint16) * 257, pixels.astype(float)]
    assert all(each.matched for each in sensorprint.match(forms, estimate.fingerprint).results)

    matching = sensorprint.match([pixels[16:, 32:]], against="own.npz", search=True, **work)
    (cut,) = matching.results
    assert isinstance(matching, sensorprint.Matching) and isinstance(cut, sensorprint.Match)
    assert (cut.matched, cut.turn, cut.scale, tuple(cut.offset), cut.warp_search) == (
        True,
        0,
        1,
        (32, 16),
        None,
    )
    assert tuple(cut.placement.offset) == (32, 16) and all(isinstance(note, str) for note in cut.notes)
    matching = sensorprint.match(photos="questioned", against="own.npz", siblings=["sibling.npz"])
    empty, foreign, genuine, *_ = matching.results
    assert empty.error and not foreign.matched and not matching.skipped and not matching.warnings
    assert (Path(genuine.path).name, genuine.against) == ("genuine.png", "own.npz")
    assert genuine.rho > 0 and genuine.pce > genuine.threshold and not genuine.siblings[0].explains
    assert json.loads(sensorprint.to_json(result=matching))["results"][2]["matched"]


def camera(work):
    enrolment = sensorprint.enroll(
        camera="camera", reference="reference", private="private", public="public", crop=None, **work
    )
    assert isinstance(enrolment, sensorprint.Enrolment) and not enrolment.problems
    assert enrolment.camera.counts == {"reference": 8, "private": 14, "public": 14}
    assert all(isinstance(limit, str) for limit in enrolment.camera.support.limits)
    sensorprint.enroll("camera", withdraw=["private/13.png"], move={"public": ["private/12.png"]}, keep=())
    sensorprint.enroll("camera", repair=True)

    described = sensorprint.info(camera="camera", verify=True, progress=progress)
    assert isinstance(described, sensorprint.CameraInfo) and described.damage == ()
    assert described.counts == {"reference": 8, "private": 12, "public": 15}
    assert (described.frame, described.region) == (SHAPE[::-1], (0, 0, *SHAPE[::-1]))
    assert Path(described.path).name == "camera" and len(described.sha256) == 64
    assert described.format_version >= 2 and described.disk_bytes > 0 and not described.warnings
    assert described.support.quality != "none" and not described.support.periods
    assert all(isinstance(photo, sensorprint.EnrolledPhoto) for photo in described.photos)
    assert json.loads(sensorprint.to_json(described))["schema"] == 1


def forgeries(work):
    stolen = ["public/2.png", "public/3.png"]
    forging = sensorprint.forge(photos="canvas", stolen=stolen, output="questioned", alpha=1, **work)
    assert isinstance(forging, sensorprint.Forging) and not forging.problems
    assert isinstance(forging.results[0], sensorprint.Forgery) and forging.results[0].error is None
    variants = {
        "dispersed": {"psnr": 45, "attack": "dispersed", "rng": 1, "launder": True},
        "weakest": {"camera": "camera", "aim": "match", "own": [OTHER.flat(0)], "quality": 95},
    }
    for name, options in variants.items():
        (forgery,) = sensorprint.forge("canvas", stolen=stolen, output=name, **options).results
        assert Path(forgery.path).is_file() and forgery.alpha > 0


def verdicts(work):
    options = {"pfa": PFA, "search": True, "siblings": ["sibling.npz"], "thumbnails": True, "maps": True}
    examination = sensorprint.examine(camera="camera", photos="questioned", **options, **work)
    assert isinstance(examination, sensorprint.Examination) and examination.pfa == PFA
    assert examination.settings and examination.versions["sensorprint"] == sensorprint.__version__
    assert [Path(name).name for name in examination.skipped] == ["forged.png.json"]
    (sibling,) = examination.siblings
    assert (sibling.path, sibling.coverage, sibling.same_unit) == ("sibling.npz", 1, False)
    assert abs(sibling.correlation) < 0.05 and not sibling.shares

    empty, foreign, forged, genuine, mirrored, repeated = examination.results
    assert [each.verdict for each in (empty, foreign, forged)] == ["error", "no_match", "forged"]
    assert genuine.verdict == "consistent" and 0 <= genuine.detection_rate <= 1
    assert mirrored.placement.mirrored and tuple(mirrored.view.span) == (32, 0, 256, 192)
    assert tuple(mirrored.view.size) == (224, 192) and (mirrored.view.quality or 100) >= 90
    (aside,) = repeated.set_aside
    assert (Path(aside.path).name, aside.role) == ("0.png", "public") and aside.reason
    assert examination.camera.photos[aside.index].path == aside.path
    return examination, forged


def fields(forged, camera):
    assert isinstance(forged, sensorprint.PhotoResult) and forged.reasons and forged.metadata
    assert (Path(forged.path).name, len(forged.sha256), forged.size) == ("forged.png", 64, SHAPE[::-1])
    found, place, pooled = forged.attribution, forged.placement, forged.pooled
    assert found.matched and found.rho > 0 and found.rho_threshold > 0 and found.warp_search is None
    (sibling,) = found.siblings
    assert sibling.path == "sibling.npz" and sibling.pce < found.pce and sibling.lead > 0
    assert (forged.turn, place.turn, place.scale, tuple(place.offset)) == (0, 0, 1, (0, 0)) and not place.warp
    assert pooled.p_value < PFA and pooled.score > 2 and pooled.extrapolated and pooled.candidates == 15
    assert pooled.V.statistic > 0 > pooled.L.statistic and pooled.V.p_value + pooled.L.p_value < 1
    assert {Path(photo.path).name for photo in forged.stolen} == {"2.png", "3.png"}
    for photo in forged.stolen:
        assert camera.photos[photo.index].path == photo.path and photo.z > 3 and photo.p_value < PFA
    assert forged.planted_share.low <= forged.planted_share.estimate <= forged.planted_share.high
    assert forged.likelihood_ratio.value > 1 and forged.likelihood_ratio.bounded in (True, False)
    assert all(region.kind in ("missing", "planted") and len(region.box) == 4 for region in forged.regions)
    assert forged.map.mask().shape == SHAPE


def statistics(forged):
    points = forged.triangle
    private = points.predicted[points.private], points.correlation[points.private]
    public = points.predicted[points.public], points.correlation[points.public]
    line = sensorprint.fit_line(predicted=private[0], correlation=private[1])
    assert sensorprint.z_scores(*public, line=line).max() > 3
    d, law = sensorprint.deviations(*public, line), {"mean": line.mean, "spread": line.spread}
    assert abs(sensorprint.statistic_v(d, **law) / forged.pooled.V.statistic - 1) < 1e-6
    assert abs(sensorprint.statistic_l(d, **law) / forged.pooled.L.statistic - 1) < 1e-6
    assert sensorprint.statistic_v(deviations=d, **law, power=1) > 0
    assert sensorprint.statistic_l(d, **law, dof=5) > forged.pooled.L.statistic


def outputs(examination, forged):
    heading = {"case": "2026/17", "examiner": "A. Núñez", "date": datetime(2026, 1, 1, tzinfo=UTC)}
    sensorprint.write_report(examination, "report.html", **heading, command="examine", all_figures=False)
    assert "A. Núñez" in Path("report.html").read_text("utf-8")
    sensorprint.write_csv(examination=examination, path="results.csv")
    rows = csv.DictReader(Path("results.csv").read_text("utf-8-sig").splitlines())
    assert [row["verdict"] for row in rows] == [result.verdict for result in examination.results]
    sensorprint.write_maps(examination, folder="maps")
    assert any(Path("maps").iterdir())
    assert json.loads(sensorprint.to_json(examination))["results"][2]["verdict"] == "forged"

    left, middle, right = Figure().subplots(1, 3)
    assert sensorprint.plot_attribution(results=[forged], camera=examination.camera, ax=left) is left
    assert sensorprint.plot_pooled(forged, examination.camera, pfa=examination.pfa, ax=middle) is middle
    assert sensorprint.plot_correlations(result=forged, ax=right) is right


def album(work):
    grouping = sensorprint.group(photos=["reference", "canvas"], thumbnails=True, **work)
    assert isinstance(grouping, sensorprint.Grouping) and isinstance(grouping.results[0], sensorprint.Grouped)
    assert {Path(photo.path).parent.name for photo in grouping.groups[1]} == {"reference"}
    assert [(Path(photo.path).name, photo.group) for photo in grouping.alone] == [("forged.png", None)]
    assert len(json.loads(sensorprint.to_json(grouping))["results"]) == 9
    sensorprint.write_csv(grouping, "groups.csv")
    sensorprint.write_report(grouping, "groups.html", progress=progress)
    sensorprint.write_groups(grouping=grouping, folder="groups")
    assert len(list(Path("groups").rglob("*.png"))) >= 8


def experiments(work):
    options = {"quick": True, "sizes": ["96x96"], "candidates": [40], "forged": 5}
    result = sensorprint.experiment(name="setup-b", source=None, output="experiment", **options, **work)
    assert result.label.startswith("simulated") and [row.stolen for row in result.setup_b] == [4, 20, 40]
    assert all(str(row.pd["V"]) and str(row.pd["echo"]) for row in result.setup_b)


def errors():
    assert refused(sensorprint.CameraError, sensorprint.examine, "no-such-camera", "questioned")
    assert refused(sensorprint.PhotoError, sensorprint.read_photo, "questioned/empty.jpg")
    assert refused(sensorprint.UsageError, sensorprint.examine, "camera", "questioned", pfa=2)
    assert issubclass(sensorprint.UsageError, ValueError)


def on_a_cluster(address):
    """Needs a Dask scheduler at `address`, and the files that `main` has left in the current folder."""
    with Cluster(address=address, timeout=60) as cluster:
        matching = sensorprint.match("questioned/genuine.png", "camera", executor=cluster)
        assert matching.results[0].matched
        assert cluster.workers == 1 and list(cluster.map(function=abs, items=[-1])) == [1]
    cluster.close()
    assert issubclass(ClusterError, sensorprint.SensorprintError)


def main():
    work = {"executor": None, "progress": progress}
    simulate()
    fingerprints(work)
    camera(work)
    forgeries(work)
    examination, forged = verdicts(work)
    fields(forged, examination.camera)
    statistics(forged)
    outputs(examination, forged)
    album(work)
    experiments(work)
    errors()


if __name__ == "__main__":
    with chdir(sys.argv[1]):
        main()
