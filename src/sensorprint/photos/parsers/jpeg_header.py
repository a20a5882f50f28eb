"""The header of a JPEG."""

from sensorprint.photos.formats.jpeg_header import read_header

__all__ = ["read_header"]
