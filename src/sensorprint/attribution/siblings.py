"""Siblings, other units of the camera's model: what they share with it, and whether that explains a photo.

A sibling's fingerprint holds the shared pattern, but also its own sensor's and the noise of its estimate. So
a projection that spares the camera's fingerprint always leaves some of the pattern, enough for a third unit
to match by. The guard against that is `Siblings.compare`: the pattern raises a photo's product with both
fingerprints alike, and only the camera's own sensor gives the camera a lead.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sensorprint.attribution.scores import MIN_SIDE, Attribution, Sibling, SiblingScore
from sensorprint.errors import UsageError
from sensorprint.method import Method

TILE = 64
"""The projection is fitted anew in each square of this side."""
OVERSHOOT = 3.0
"""Least squares removes too little by the share of noise in a sibling's fingerprint: often two thirds."""
MARGIN = 1.5
"""By this factor one pattern may be fainter in a sibling's fingerprint, which comes from other scenes."""
CLEAR_LEAD = 4.0
"""In standard deviations of chance, like `SEEN`."""
SEEN = 3.0
ALIKE = 1 / 3
"""Fingerprints that correlate this much are taken for one unit's."""

# Noise cannot set two fingerprints' spreads this far apart, so one of them is in another program's units.
_OTHER_UNITS = 8.0


class Siblings:
    """A camera's H×W fingerprint and its siblings', prepared once for any number of photos.

    Every fingerprint is in the units of eq. 1, and already without its periodic patterns. A sibling's is 0
    where it does not cover the region. `control` is residual × luminance, summed over one or more of the
    camera's photos that are in none of the fingerprints. Without it, `same_unit` shows only in good ones.

    Attributes:
        fingerprint: The camera's, with what the siblings share projected out: the one to attribute by.
            A sibling that is the `same_unit` is not projected out, but photos are still compared with it.
        relations: How each sibling's fingerprint relates to the camera's.
    """

    def __init__(
        self,
        fingerprint: np.ndarray,
        siblings: Mapping[str, np.ndarray],
        method: Method,
        *,
        control: np.ndarray | None = None,
    ) -> None:
        self._own = np.ascontiguousarray(fingerprint, np.float32)
        self._clear = math.sqrt(method.pce_floor)
        # Blocks large enough to be independent, and many enough for their spread to be known.
        self._side = int(np.clip(math.sqrt(fingerprint.size) // 32, 8, 32))
        energies = self._products(self._own, self._own)
        control = None if control is None else self._checked(control, "The control")
        self._others: list[np.ndarray] = []
        self._covers: list[np.ndarray] = []
        relations = []
        for name, sibling in siblings.items():
            other = self._checked(sibling, f"The fingerprint of {name}")
            squares = self._products(other, other)
            cover = (squares > 0) & (energies > 0)
            if cover.sum() < (MIN_SIDE / 8) ** 2:
                raise UsageError(
                    f"The fingerprint of {name} covers next to nothing of the camera's region. "
                    "Make it from the same part of the frame."
                )
            ratio = math.sqrt(energies[cover].sum() / squares[cover].sum())
            shared = self._products(self._own, other)[cover]
            correlation = float(shared.sum() * ratio / energies[cover].sum())
            if not 1 / _OTHER_UNITS < ratio < _OTHER_UNITS:
                other = other * np.float32(ratio)
            same_unit = correlation >= ALIKE
            if control is not None:
                ours, theirs = (self._products(control, plane)[cover] for plane in (self._own, other))
                same_unit |= _z(theirs) >= self._clear and bool(2 * theirs.sum() >= ours.sum())
            self._others.append(other)
            self._covers.append(cover)
            relations.append(Sibling(name, float(cover.mean()), correlation, _z(shared) >= SEEN, same_unit))
        self.relations = tuple(relations)
        distinct = [other for other, each in zip(self._others, relations, strict=True) if not each.same_unit]
        self.fingerprint = _projected(self._own, distinct) if distinct else fingerprint

    def compare(self, residual: np.ndarray, luminance: np.ndarray, found: Attribution) -> Attribution:
        """What was `found` in a photo, once its residual and luminance have been held against each sibling.

        This is the one rule for siblings: a photo matches only if the camera has a clear lead over them all.
        """
        noise = self._checked(residual, "The photo") * self._checked(luminance, "The photo")
        everywhere = self._products(noise, self._own)
        shown, scores = found.matched or _z(everywhere) >= self._clear, []
        for other, cover, sibling in zip(self._others, self._covers, self.relations, strict=True):
            ours, theirs = everywhere[cover], self._products(noise, other)[cover]
            score, lead = _z(theirs), _z(ours - theirs, (MARGIN - 1) * max(float(theirs.sum()), 0))
            # A poor sibling that shares nothing with camera or photo blurs the lead, but explains nothing.
            explains = shown and (sibling.shares or score >= SEEN) and lead < CLEAR_LEAD
            scores.append(SiblingScore(sibling.path, score * abs(score), lead, explains))
        matched = found.matched and not any(score.explains for score in scores)
        return replace(found, matched=matched, siblings=tuple(scores))

    def _checked(self, plane: np.ndarray, name: str) -> np.ndarray:
        if plane.shape != self._own.shape:
            raise UsageError(
                f"{name} has shape {plane.shape} and the camera's fingerprint {self._own.shape}. "
                "Cut both to the same region of the sensor."
            )
        return np.ascontiguousarray(plane, np.float32)

    def _products(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return _block_products(first, second, self._side)


def _block_products(first: np.ndarray, second: np.ndarray, side: int) -> np.ndarray:
    """Σ first · second in each square. The last squares of each row and column take the margin too."""
    rows, columns = (np.arange(0, length - side + 1, side) for length in first.shape)
    # Not BLAS, whose rounding depends on its thread count.
    strips = [
        np.einsum("ij,ij->j", first[top:bottom], second[top:bottom])
        for top, bottom in zip(rows, (*rows[1:], None), strict=True)
    ]
    return np.add.reduceat(np.array(strips, np.float64), columns, axis=1)


def _z(blocks: np.ndarray, allowance: float = 0.0) -> float:
    """The blocks' sum, less the allowance, over the spread that their scatter gives it.

    Unlike a PCE this needs no Fourier transform, and it too allows for coloured and uneven noise.
    """
    # Between neighbours, for a true signal itself changes over the frame.
    spread = math.sqrt(blocks.size * np.mean(np.diff(blocks.ravel()) ** 2) / 2)
    return (float(blocks.sum()) - allowance) / spread if spread > 0 else 0.0


def _projected(own: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """`own` less its regression on the others in each tile, overshot up to half of a whole sibling."""
    gram = np.stack([np.stack([_block_products(a, b, TILE) for a in others], -1) for b in others], -1)
    shared = np.stack([_block_products(own, other, TILE) for other in others], -1)
    # The pseudo-inverse copes with a tile that a sibling does not cover, and with one sibling given twice.
    weights = np.einsum("...ij,...j->...i", np.linalg.pinv(gram, 1e-5, hermitian=True), shared)
    weights /= np.clip(2 * weights.sum(axis=-1, keepdims=True), 1 / OVERSHOOT, 1)
    rows, columns = (np.minimum(np.arange(side) // TILE, side // TILE - 1) for side in own.shape)
    projected = own.copy()
    for weight, other in zip(np.moveaxis(weights.astype(np.float32), -1, 0), others, strict=True):
        projected -= weight[:, columns][rows] * other
    return projected
