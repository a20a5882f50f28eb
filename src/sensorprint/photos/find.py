"""What the workbench needs to search folders within its bounds."""

from sensorprint.photos.inputs import Found, Problem, Walk
from sensorprint.photos.read import describe_os_error

__all__ = ["Found", "Problem", "Walk", "describe_os_error"]
