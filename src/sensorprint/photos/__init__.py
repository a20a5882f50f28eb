"""Files to pixels in sensor orientation, with hash and metadata; and fingerprints to and from files."""

from sensorprint.photos.exchange import Fingerprint, read_fingerprint
from sensorprint.photos.export import write_fingerprint
from sensorprint.photos.inputs import Found, Problem, find_photos
from sensorprint.photos.read import Photo, decoder_versions, file_sha256, read_photo
from sensorprint.photos.write import thumbnail, write_photo

__all__ = [
    "Fingerprint",
    "Found",
    "Photo",
    "Problem",
    "decoder_versions",
    "file_sha256",
    "find_photos",
    "read_fingerprint",
    "read_photo",
    "thumbnail",
    "write_fingerprint",
    "write_photo",
]
