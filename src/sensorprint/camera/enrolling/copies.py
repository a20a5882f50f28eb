"""Which of several copies of one picture counts. The choice depends on the photos, not on their order."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any, TypeVar

from sensorprint.roles import PRECEDENCE
from sensorprint.store.index import Entry

Key = TypeVar("Key", str, int)


def originality(path: str, metadata: Mapping[str, Any], file_bytes: int) -> tuple[bool, bool, int]:
    """Sorts the copies of one picture so that the likeliest to be the camera's own file comes first."""
    # Editors drop the camera's tags, and albums mark edits by name. Failing both, the larger file has usually
    # been compressed less, and so kept more of the sensor's noise.
    return not metadata.get("model"), "edit" in PureWindowsPath(path).name.lower(), -file_bytes


def precedence(entry: Entry) -> tuple[int, bool, tuple[bool, bool, int], str]:
    """The rank of an enrolled copy."""
    return (
        PRECEDENCE.index(entry.role),
        entry.size is not None,
        originality(entry.path, entry.metadata, entry.file_bytes),
        entry.sha256,
    )


def left_out(copies: Iterable[tuple[Key, Key]], rank: Callable[[Key], Any]) -> dict[Key, Key]:
    """Map each photo that must not count to the copy of the least `rank`. A copy of a copy is a copy."""
    groups: dict[Key, set[Key]] = {}
    for first, second in copies:
        joined = groups.get(first, {first}) | groups.get(second, {second})
        groups.update(dict.fromkeys(joined, joined))
    kept = {key: min(group, key=rank) for key, group in groups.items()}
    return {key: other for key, other in sorted(kept.items()) if key != other}


def explain(copy: Entry, kept: Entry) -> str:
    """Why `copy` does not count."""
    if copy.role == kept.role:
        return f"it is the same picture as {kept.path}, saved again or resized, so only that one counts."
    return (
        f"this {copy.role} photo is the same picture as the {kept.role} photo {kept.path}. No photo may "
        f"stand in two roles, so only the {kept.role} one counts."
    )
