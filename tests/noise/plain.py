"""Eq. 1 and nothing more: no photo is turned, aligned or left out, and no pattern is taken out."""

from sensorprint.noise import Filtered, FingerprintSums


def summed(photos, **options):
    sums = FingerprintSums()
    for pixels in photos:
        sums.add_photo(Filtered.of(pixels), **options)
    return sums


def plain_fingerprint(photos):
    return summed(photos).cleaned()
