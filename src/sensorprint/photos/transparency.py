"""Colours as a viewer shows them. What lies under transparent pixels may be any camera's."""

import numpy as np

from sensorprint.photos.decoded import Refusal, in_strips

# A pixel is black up to the first opacity, and as stored from the second. A step in place of the slope
# between them would turn an unseen ripple of the opacity into a strong pattern.
_UNSEEN, _SEEN = 0.25, 0.75


def shown_colours(samples: np.ndarray, opaque: float, notes: list[str]) -> np.ndarray:
    """H×W×(2 or 4) samples without their alpha, whose full value is `opaque`.

    Transparent pixels fade to black, which holds no fingerprint, since a fingerprint multiplies the light.
    """
    if samples[..., -1].min() >= _SEEN * opaque:
        return samples[..., :-1]
    if samples[..., -1].max() <= _UNSEEN * opaque:
        raise Refusal(
            "all of it is transparent, so it shows no picture. To test the colours that it hides, "
            "save them without the alpha channel."
        )

    def faded(strip: np.ndarray) -> np.ndarray:
        weight = np.clip((strip[..., -1:] / np.float32(opaque) - _UNSEEN) / (_SEEN - _UNSEEN), 0, 1)
        colours = np.where(weight == 0, 0, strip[..., :-1]) * weight
        return colours if samples.dtype.kind == "f" else np.rint(colours)

    notes.append("Parts are transparent. They were taken as black, and the colours under them were not used.")
    return in_strips(faded, samples, samples.dtype)
