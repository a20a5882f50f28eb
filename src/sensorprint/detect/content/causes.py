"""What a photo has of an enrolled one that it echoes: its pixels, or only a scene or a pattern."""

from dataclasses import dataclass

import numpy as np

from sensorprint.detect.panel import Panel
from sensorprint.detect.results import WHOLE, Misfit, Sharing
from sensorprint.roles import CONTROLS

# A photo whose residual follows another's this closely, beyond their kind, is largely that photo.
COPY_CORRELATION = 0.25
# Enrolled photos that can have brought less of a photo's fingerprint than this did not put it there.
LEAST_BROUGHT = 0.2
# If their noise alone can have brought this much, the fingerprint is no evidence of the photo's own.
MOSTLY_BROUGHT = 0.5
# √PCE is known to within this, two of its standard errors.
PEAK_ERROR = 2.0


@dataclass(frozen=True, eq=False)
class Kinship:
    """A questioned photo's PCE, and its residual's `correlations` with those of the panel's m photos."""

    panel: Panel
    correlations: np.ndarray
    pce: float

    def beyond(self, kind: np.ndarray) -> np.ndarray:
        """Eq. C1: c′ = (c − c₀)/(1 − c₀), where c₀ is the median correlation with the mask `kind`."""
        usual = np.clip(np.median(self.correlations[kind]), 0, 0.8)
        return (self.correlations - usual) / (1 - usual)

    def brought(self, photos: np.ndarray, shared: np.ndarray) -> float:
        """Eq. C2: at most this share of the fingerprint came with the `shared` noise of the mask `photos`.

        Whoever takes the share c′ of a photo's noise gets the share c′ of its fingerprint, and no more.
        """
        theirs = np.sqrt(np.maximum(self.panel.summaries.pce, 0)) + PEAK_ERROR
        mine = max(np.sqrt(max(self.pce, 0)) - PEAK_ERROR, 1)
        # A photo that shows little fingerprint as it lies may hold a full one under a warp.
        return float(shared[photos] @ np.maximum(theirs[photos] / mine, 1))

    def causes(self, scenes: np.ndarray, content: np.ndarray, noisy: np.ndarray) -> dict[int, Sharing]:
        """Why each photo was set aside, from the masks of what the three checks that can do so found."""
        own = self._owns(content | scenes & (self.correlations >= COPY_CORRELATION))
        part: Sharing = "piece" if self.brought(content, own) >= LEAST_BROUGHT else "background"

        def cause(index: int) -> Sharing:
            if own[index] >= COPY_CORRELATION:
                return "copy"
            return "scene" if scenes[index] else part if content[index] else "noise"

        return {index: cause(index) for index in np.flatnonzero(scenes | content | noisy).tolist()}

    def sources(self, loud: np.ndarray) -> Misfit | None:
        """The photos of the mask `loud`, if they could have brought much of the fingerprint.

        This holds whether or not they were set aside, so none takes the evidence away with it.
        """
        own = self._owns(loud)
        if (brought := self.brought(loud, own)) < MOSTLY_BROUGHT:
            return None
        closest_first = np.argsort(-own, kind="stable")
        return Misfit("few", WHOLE, brought, tuple(closest_first[own[closest_first] > 0].tolist()))

    def _owns(self, photos: np.ndarray) -> np.ndarray:
        own = np.zeros(len(photos))
        for index in np.flatnonzero(photos):
            own[index] = self._own(index)
        return own

    def _own(self, index: np.intp) -> float:
        """c′ against a photo's kind: the controls, or the others that show its scene if they are closer."""
        others = np.arange(len(self.correlations)) != index
        alike = self.panel.same_scene(self.panel.sketches.detail[index])
        # A single other one makes no kind: it may be the next frame of a burst.
        kinds = [kind & others for kind in (self.panel.having(*CONTROLS), alike) if np.sum(kind & others) > 1]
        return float(min(self.beyond(kind)[index] for kind in kinds))
