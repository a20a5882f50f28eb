"""Which of several copies of one picture counts. The choice depends on the photos, not on their order."""

from collections.abc import Iterable, Mapping

from sensorprint.roles import PRECEDENCE
from sensorprint.store.index import Entry


def _rank(entry: Entry) -> tuple[int, int, str]:
    # The larger file has usually been compressed less, and so kept more of the sensor's noise.
    return PRECEDENCE.index(entry.role), -entry.file_bytes, entry.sha256


def left_out(photos: Mapping[str, Entry], copies: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Map each photo that must not count to the one that does. A copy of a copy is a copy."""
    groups: dict[str, set[str]] = {}
    for first, second in copies:
        joined = groups.get(first, {first}) | groups.get(second, {second})
        groups.update(dict.fromkeys(joined, joined))
    kept = {sha256: min(group, key=lambda member: _rank(photos[member])) for sha256, group in groups.items()}
    return {sha256: other for sha256, other in sorted(kept.items()) if sha256 != other}


def explain(copy: Entry, kept: Entry) -> str:
    """Why `copy` does not count."""
    if copy.role == kept.role:
        return f"it is the same picture as {kept.path}, saved again, so only that one counts."
    return (
        f"this {copy.role} photo is the same picture as the {kept.role} photo {kept.path}. No photo may "
        f"stand in two roles, so only the {kept.role} one counts."
    )
