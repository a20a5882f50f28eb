"""The errors a caller can act on. Each message names the file, the cause and the remedy."""


class SensorprintError(Exception):
    """Base of every error that bad input, rather than a fault in the program, can cause."""


class PhotoError(SensorprintError):
    """A photo or fingerprint file cannot be read, or does not fit the camera."""


class CameraError(SensorprintError):
    """A camera folder cannot be opened, written or used."""


class UsageError(SensorprintError, ValueError):
    """The call itself is wrong: an impossible option, or options that exclude each other."""


def naming(name: str, cause: object) -> str:
    """The message `cause`, led by the name of its file unless it holds that name already."""
    message = str(cause)
    return message if f" {name}: " in f" {message}" else f"{name}: {message}"
