"""The fingerprint-copy attack and its variants, on arrays. They exist to validate the triangle test."""

from sensorprint.attack.estimation import Attack, estimate, estimates
from sensorprint.attack.planting import launder, plant, psnr, saved
from sensorprint.attack.strength import Planted, alpha_for_psnr, smallest_alpha

__all__ = [
    "Attack",
    "Planted",
    "alpha_for_psnr",
    "estimate",
    "estimates",
    "launder",
    "plant",
    "psnr",
    "saved",
    "smallest_alpha",
]
