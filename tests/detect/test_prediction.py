"""The stored summaries give the same triangle as the published formulas on whole residuals."""

import numpy as np
import pytest

from sensorprint import SimulatedCamera
from sensorprint.lab.cameras import enroll_cast, number_of
from sensorprint.lab.sources import Counts, Simulator
from sensorprint.lab.trials import Question, run_trials
from tests.noise import twin


def corr(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def predicted(first, second, fingerprint, blocks):
    def parts(pixels):
        w, light = twin.residual(pixels), twin.luminance(twin.to_planes(pixels))
        a = [
            np.linalg.norm(w[b])
            * corr(w[b], light[b] * fingerprint[b])
            / (np.sqrt(np.mean(light[b] ** 2)) * np.linalg.norm(fingerprint[b]))
            for b in blocks
        ]
        return corr(w, fingerprint), np.array(a), light

    (c_i, a_i, i), (c_j, a_j, j) = parts(first), parts(second)
    mean_i, mean_j, mean_ij = (np.array([plane[b].mean() for b in blocks]) for plane in (i, j, i * j))
    return c_i * c_j * len(blocks) * np.sum(a_i * a_j * mean_ij) / (a_i @ mean_i) / (a_j @ mean_j)


def test_true_and_predicted_correlations():
    source = Simulator(SimulatedCamera(seed=0, prnu=0.03))
    (cast,) = source.casts((300, 256), Counts(6, 8, 0, 5, 1, 0))
    camera = enroll_cast(cast)
    (trial,) = run_trials(camera, [Question("", 0, cast.genuine[0])], pfa=0.001)
    public = [cast.public[number_of(entry.path)] for entry in camera.index.counted if entry.role == "public"]
    questioned, fingerprint = cast.genuine[0], camera.fingerprint.values.astype(float)
    blocks = [
        np.s_[top : top + 128, left:right] for top in (0, 128) for left, right in ((0, 128), (128, 300))
    ]
    points = trial.result.triangle
    true = [corr(twin.residual(pixels), twin.residual(questioned)) for pixels in public]
    # Storage in 4 bits shrinks every correlation by about 1%, which the line's slope takes up. Beyond that,
    # it must move one by far less than its chance spread, 1/√pixels.
    assert points.correlation[points.public] == pytest.approx(
        0.99 * np.array(true), abs=0.25 / np.sqrt(300 * 256)
    )
    exact = [predicted(pixels, questioned, fingerprint, blocks) for pixels in public]
    assert points.predicted[points.public] == pytest.approx(exact, rel=0.01)
