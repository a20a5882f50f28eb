"""The check for gaps in the scans of a JPEG."""

from sensorprint.photos.formats.jpeg import check_gaps

__all__ = ["check_gaps"]
