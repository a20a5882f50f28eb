"""A researcher's own denoiser and statistics."""

import csv
import itertools
import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import sensorprint
from sensorprint import SimulatedCamera, Simulator, UsageError
from sensorprint.lab.cameras import enroll_cast
from sensorprint.lab.own import OwnDenoiser
from sensorprint.lab.sources import Counts
from sensorprint.method import METHOD
from sensorprint.noise.planes import LUMINANCE, to_channels
from sensorprint.report.experiment_figures import draw

SOURCE = Simulator(SimulatedCamera(seed=0, channels=1))
SMALL = {"quick": True, "sizes": ["96x96"], "candidates": 24, "stolen": (4, 24), "forged": 5, "genuine": 8}
run = partial(sensorprint.experiment, "setup-b", SOURCE, **SMALL)
gaussian = partial(gaussian_filter, sigma=1.0)
STATISTICS = {"mine": lambda z: np.sum(np.sign(z) * z**2), "least $^$": np.min}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("own")


@pytest.fixture(scope="module")
def hers(folder):
    return run(denoiser=gaussian, statistics=STATISTICS, output=folder)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_residual_is_what_her_function_takes_from_each_plane(dtype):
    def in_place(plane):
        assert (plane.dtype, plane.ndim) == (np.float32, 2)
        plane[:] = gaussian(plane)
        return plane

    planes = np.random.default_rng(0).integers(256, size=(3, 40, 50))
    pixels = (planes.transpose(1, 2, 0) * (np.iinfo(dtype).max // 255)).astype(dtype)
    expected = np.array([plane - gaussian(plane) for plane in planes.astype(float)])
    denoiser, channels = OwnDenoiser.of(in_place), to_channels(pixels)
    assert np.allclose(denoiser(channels), expected, atol=1e-3)
    assert np.allclose(denoiser(channels, LUMINANCE), np.tensordot(LUMINANCE, expected, 1)[None], atol=1e-3)


@pytest.mark.slow
def test_her_statistics_stand_beside_ours(hers):
    assert hers.trials["mine"] == pytest.approx(hers.trials["V"], nan_ok=True)
    assert hers.pd["mine"] == hers.pd["V"]
    for row in hers.setup_b:
        assert row.scores.keys() == row.roc.keys() == row.auc.keys() >= {"L", "V", "echo", *STATISTICS}
        assert tuple(map(len, row.scores["mine"])) == (row.genuine, row.forged)
    assert hers.setup_b[0].auc["mine"].value > 0.9 > hers.setup_b[0].auc["least $^$"].value


@pytest.mark.slow
def test_the_baseline_is_the_plain_experiment_and_has_the_same_forgeries(hers):
    plain = run()
    assert plain.baseline is None
    for column in plain.trials.dtype.names:
        np.testing.assert_array_equal(hers.baseline.trials[column], plain.trials[column])
    for column in ("photo", "stolen", "alpha", "psnr"):
        np.testing.assert_array_equal(hers.trials[column], plain.trials[column])
    assert not np.any(hers.trials["V"] == plain.trials["V"])
    assert hers.method_digest != plain.method_digest == hers.baseline.method_digest


@pytest.mark.slow
def test_the_files_and_figures_hold_both(hers, folder):
    for result, place in ((hers, folder), (hers.baseline, folder / "baseline")):
        document = json.loads((place / "experiment.json").read_text())
        assert document["settings"]["denoiser"].startswith("Wavelet") == (result is not hers)
        assert document["setup_b"][-1]["auc"]["mine"]["low"] == result.setup_b[-1].auc["mine"].low
        lines = csv.DictReader((place / "roc.csv").read_text().splitlines())
        pd = [float(line["pd"]) for line in lines if (line["statistic"], line["stolen"]) == ("mine", "24")]
        assert pd == result.setup_b[-1].roc["mine"].pd.tolist()
    labels = [text.get_text() for text in sensorprint.plot_roc(hers).get_legend().get_texts()]
    assert len(labels) == 10
    assert f"mine, baseline: {hers.baseline.setup_b[-1].auc['mine']}" in labels
    assert [path.name for path in draw(hers, folder)] == ["figure-3.png", "roc.png"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changed", "differs"),
    [
        ({"denoiser": None}, "denoiser"),
        ({"denoiser": partial(gaussian_filter, sigma=1.1)}, "denoiser"),
        ({"statistics": STATISTICS | {"mine": np.max}}, "statistics"),
    ],
)
def test_a_folder_resumes_only_with_the_same_functions(hers, folder, changed, differs):
    same = {"denoiser": partial(gaussian_filter, sigma=1), "statistics": STATISTICS, "output": folder}
    with pytest.raises(UsageError, match=f"differs in {differs}"):
        run(**same | changed)
    assert run(**same).setup_b == hers.setup_b


def test_a_camera_of_her_denoiser_is_not_taken_for_one_of_ours(tmp_path):
    cast, method = (
        next(SOURCE.casts((64, 64), Counts(4, 4, 0, 4, 0, 0))),
        replace(METHOD, denoiser=OwnDenoiser.of(gaussian)),
    )
    camera = enroll_cast(cast, tmp_path, method=method)
    assert not camera.outdated
    assert replace(camera, method=METHOD).outdated
    with pytest.raises(sensorprint.CameraError):
        sensorprint.examine(tmp_path, [cast.public[0]])


def broken(plane):
    raise ZeroDivisionError("no luck")


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"denoiser": broken}, "denoiser broken failed .* ZeroDivisionError: no luck"),
        ({"denoiser": gaussian_filter}, "denoiser gaussian_filter failed .* 'sigma'"),
        ({"denoiser": np.transpose}, r"denoiser transpose was given shape \(96, 128\), .* \(128, 96\)"),
        ({"denoiser": lambda plane: None}, "denoiser <lambda> .* returned object"),
        ({"denoiser": partial(np.full_like, fill_value=np.nan)}, "denoiser full_like returned NaN"),
        ({"denoiser": np.copy}, "denoiser copy left a noisy plane as it was"),
        ({"denoiser": "wavelet"}, "not callable"),
        ({"statistics": {"mine": broken}}, "statistic 'mine' failed .* no luck"),
        (
            {"statistics": {"mine": np.abs}},
            r"statistic 'mine' .* of shape \(24,\). It must return one number",
        ),
        ({"statistics": {"mine": lambda z: np.nan}}, "statistic 'mine' returned NaN"),
        ({"statistics": [np.max]}, "give each function a name"),
        *(({"statistics": {name: np.max}}, "cannot be called") for name in ("V", "rho", "=1+1", "", 3)),
    ],
)
def test_a_faulty_function_is_named_before_any_work(own, message, tmp_path):
    with pytest.raises(UsageError, match=message):
        run(**own, output=tmp_path / "results")
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
@pytest.mark.parametrize("good_calls", [1, 60, 200])
def test_a_denoiser_that_fails_later_stops_the_run(good_calls):
    calls = itertools.count()

    def tiring(plane):
        return gaussian(plane) if next(calls) < good_calls else plane[1:]

    with pytest.raises(UsageError, match="denoiser tiring was given"):
        run(denoiser=tiring)


def test_setup_a_takes_no_statistics():
    with pytest.raises(UsageError, match="in setup-b"):
        sensorprint.experiment("setup-a", statistics=STATISTICS)
