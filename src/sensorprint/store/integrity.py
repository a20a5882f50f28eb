"""Whether every byte of a camera is as it was written."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from sensorprint.runtime.executor import Work
from sensorprint.store.index import Index, read_index
from sensorprint.store.layout import INDEX, SPARE_INDEX, Blob
from sensorprint.store.storage import DamageError, Storage


def index_faults(folder: Path) -> Iterator[str]:
    """What is wrong with either copy of the index."""
    for name in (INDEX, SPARE_INDEX):
        try:
            read_index(folder / name)
        except DamageError as fault:
            yield f"{fault}."


def array_faults(index: Index, storage: Storage, work: Work | None = None) -> dict[Blob, str]:
    """Name each array that is missing or of the wrong size; with `work` to read them, changed ones too."""
    labels = dict(index.blobs())
    check = partial(storage.fault, thorough=work is not None)
    faults = work.local.map("Verifying", check, list(labels), together=32) if work else map(check, labels)
    pairs = zip(faults, labels, strict=True)
    return {blob: f"{blob.name} ({labels[blob]}) {fault}." for fault, blob in pairs if fault}
