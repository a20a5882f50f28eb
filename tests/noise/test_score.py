import numpy as np
import pytest
from scipy import fft, ndimage

from sensorprint.attack import saved
from sensorprint.noise import score
from sensorprint.noise.cells import block_moments, cell_means
from sensorprint.noise.score import OPPONENT, measure_compression
from tests.noise import twin


def through_cosines(plane, weigh):
    """Weigh each 8×8 block's coefficients. Returns the plane, and the energy of the weighted coefficients."""
    rows, columns = plane.shape[0] // 8, plane.shape[1] // 8
    blocks = plane[: rows * 8, : columns * 8].reshape(rows, 8, columns, 8).swapaxes(1, 2)
    weighted = weigh(fft.dctn(blocks, axes=(2, 3), norm="ortho"))
    result = np.zeros(plane.shape)
    back = fft.idctn(weighted, axes=(2, 3), norm="ortho")
    result[: rows * 8, : columns * 8] = back.swapaxes(1, 2).reshape(rows * 8, columns * 8)
    return result, np.sum(weighted**2)


def over_variance(floor):
    def weigh(coefficients):
        energy = coefficients**2
        energy[..., 0, 0] = (energy[..., 0, 1] + energy[..., 1, 0]) / 2
        coefficients[..., 0, 0] = 0
        around = ndimage.uniform_filter(energy, (1, 1, 3, 3), mode="nearest")
        return coefficients / (floor + 0.25 * energy + 0.75 * around)

    return weigh


def plain_score(planes, residual):
    mixing = OPPONENT.astype(float) if len(planes) == 3 else np.ones((1, 1))
    compression = measure_compression(np.moveaxis(planes, 0, 2))
    axes = zip(np.tensordot(mixing, planes, 1), (1, 2, 2), strict=False)
    fine, energies = zip(*(through_cosines(axis, over_variance(floor)) for axis, floor in axes), strict=True)
    fine = np.tensordot(mixing.T, fine, 1) / np.sqrt(sum(energies))
    coarse, energy = through_cosines(residual, lambda c: c / (1 + (compression.steps / 5) ** 2))
    share = np.interp(compression.faint_variance, (0.088, 0.1), (0.2, 0.85))
    result = planes * (share * fine + (1 - share) * mixing[0][:, None, None] * coarse / np.sqrt(energy))
    for lattice in (result[:, i::2, j::2] for i in (0, 1) for j in (0, 1)):
        lattice -= lattice.mean(axis=1, keepdims=True)
        lattice -= lattice.mean(axis=2, keepdims=True)
    return result * np.sqrt(residual.size)


@pytest.mark.parametrize("shape", [(64, 64, 3), (75, 133, 3), (90, 67, 1)])
@pytest.mark.parametrize("quality", [None, 85])
def test_the_noise_score_equals_its_twin(shape, quality):
    pixels = saved(twin.scene(*shape), quality)
    planes, residual = twin.to_planes(pixels), twin.residual(pixels)
    found = score.noise_score(pixels, residual.astype(np.float32))
    expected = plain_score(planes, residual)
    assert np.abs(found - expected).max() < 1e-3 * expected.std()


@pytest.mark.parametrize("width", [8, 17, 18, 33, 34, 67])
def test_bytes_and_floats_give_the_same_score(width):
    pixels = saved(twin.scene(24, width, 3), None)
    residual = twin.residual(pixels).astype(np.float32)
    found, expected = (score.noise_score(each, residual) for each in (pixels, pixels.astype(np.float32)))
    assert expected.any()
    assert np.abs(found - expected).max() <= 1e-5 * np.abs(expected).max()


def test_a_blank_photo_has_no_score():
    assert not score.noise_score(np.full((64, 64, 3), 90, np.uint8), np.zeros((64, 64), np.float32)).any()


def test_compression_is_read_from_the_pixels():
    pixels = np.random.default_rng(0).normal(128, 12, (256, 256)).round().astype(np.uint8)
    plain, compressed = (measure_compression(saved(pixels, q)) for q in (None, 90))
    assert plain.faint_variance > 0.5
    assert plain.steps.ravel()[1:].max() < 5
    assert compressed.faint_variance == pytest.approx(1 / 12, rel=0.1)
    # At quality 90, libjpeg's steps are a fifth of those of ITU-T T.81, table K.1: 24 and 99 here.
    assert compressed.steps[[0, 7], [4, 7]] == pytest.approx([5, 20], abs=0.7)


def test_block_sums_equal_plain_sums():
    w, light, k = np.random.default_rng(0).normal(1, 1, (3, 70, 99))
    rows, columns, e = np.array([0, 32, 70]), np.array([0, 32, 64, 99]), light * k
    terms = np.array([w, e, w * w, e * e, w * e, light * light, k, k * k, w * k])
    expected = np.add.reduceat(np.add.reduceat(terms, rows[:-1], 1), columns[:-1], 2)
    assert block_moments(w, light, k, rows, columns) == pytest.approx(expected, rel=1e-5)
    assert cell_means(w, 16)[3, 5] == pytest.approx(w[48:64, 80:96].mean())
