"""The name under which the first release offered `experiment`'s option `forger`."""

from sensorprint.attack.forger import Forger

__all__ = ["Forger"]
