"""The fingerprint-copy attack and its variants, on arrays. They exist to validate the triangle test."""

from sensorprint.attack.estimation import Attack, estimate, estimates
from sensorprint.attack.planting import launder, plant, psnr, saved

__all__ = ["Attack", "estimate", "estimates", "launder", "plant", "psnr", "saved"]
