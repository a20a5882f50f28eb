"""What an enrolment can support and what it cannot, and what was unusual in a camera or a fingerprint."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sensorprint.attribution.scores import Sibling
from sensorprint.camera.camera import Camera, Notice
from sensorprint.detect.echo.groups import FEWEST_CONTROLS
from sensorprint.enrolment.sifting import split_error
from sensorprint.enrolment.sorting import taken_on
from sensorprint.examination.targets import Target
from sensorprint.photos import file_sha256
from sensorprint.photos.exchange import Record
from sensorprint.report.wording import periodic_note
from sensorprint.results.cameras import CameraInfo, EnrolledPhoto, FingerprintInfo, Support
from sensorprint.roles import ADVISED, MINIMUM, ROLES
from sensorprint.store.index import Entry
from sensorprint.store.layout import INDEX, SPARE_INDEX

NO_FINGERPRINT = (
    "This camera cannot be recognised: its photos share no fingerprint, even when aligned. Strong noise "
    "reduction can erase it. Bright photos at a low ISO may still show one."
)
LATER_CONTROLS = (
    "To catch more takes photos that no forger had: take 20 ordinary ones with the camera and enrol them as "
    "--private, or give --controls-after the day by which the exhibit is known to have existed."
)
_FEWEST = 17
OUTDATED = (
    "The camera was computed by another method than this release's. Each use derives its arrays anew, so "
    "what it supports may differ from this. `sensorprint enroll` on it renews it for good."
)


def describe_camera(camera: Camera, damage: tuple[str, ...] | None = None) -> CameraInfo:
    """What a camera holds and can support, with its sentences."""
    index, stored = camera.index, {entry.sha256: entry for entry in camera.index.photos}
    indexes = [path for name in (INDEX, SPARE_INDEX) if (path := Path(camera.name, name)).is_file()]
    return CameraInfo(
        path=camera.name,
        format_version=index.format_version,
        sha256=index.sha256,
        frame=index.geometry.frame,
        region=index.geometry.region,
        counts=dict.fromkeys(ROLES, 0) | Counter(entry.given for entry in index.counted),
        disk_bytes=sum({blob.sha256: blob.size for blob, _ in index.blobs()}.values())
        + sum(path.stat().st_size for path in indexes),
        support=with_limits(camera),
        warnings=camera_warnings(camera),
        photos=tuple(
            _photo(entry, stray=number in index.strays) for number, entry in enumerate(index.counted)
        ),
        damage=damage,
        method_digest=index.method_digest,
        label=index.label,
        controls_after=index.controls_after,
        left_out=tuple(
            _photo(stored[copy], copy_of=stored[counted].path) for copy, counted in index.left_out.items()
        ),
    )


def _photo(entry: Entry, *, stray: bool = False, copy_of: str | None = None) -> EnrolledPhoto:
    given = entry.path, entry.sha256, entry.given, entry.turn, entry.metadata, entry.versions
    return EnrolledPhoto(*given, stray=stray, kept=entry.kept, later=entry.later, copy_of=copy_of)


def describe_fingerprint(
    name: str, record: Record, source: object, *, hashed: bool = True
) -> FingerprintInfo:
    """What is known of the fingerprint of a camera, of the file at a path, or of neither.

    A file is read for its SHA-256 only if it is to be `hashed`.
    """
    camera, geometry = source if isinstance(source, Camera) else None, record.geometry
    path = source if isinstance(source, Path) else None
    return FingerprintInfo(
        path=name,
        kind="camera" if camera else "file" if path else "array",
        label=record.label,
        sha256=camera.index.sha256 if camera else file_sha256(path) if path and hashed else None,
        size=record.size,
        frame=geometry.frame if geometry else None,
        region=geometry.region if geometry else None,
        count=record.count,
        photos=tuple(each.path for each in record.sources if each.used),
        testable=bool(camera and camera.support.ready),
    )


def with_limits(camera: Camera) -> Support:
    """What the camera can support, with its limits in words."""
    recorded = camera.cautions.recorded
    return replace(camera.support, limits=recorded[0] if recorded else tuple(_limits(camera)))


def _limits(camera: Camera) -> Iterator[str]:
    support, cautions, counts = camera.support, camera.cautions, camera.index.counts
    unsorted = any(entry.unsorted for entry in camera.index.counted)
    if unsorted:
        yield from _about_unsorted(camera)
    for role, advised in () if unsorted else ADVISED.items():
        count, least = counts[role], MINIMUM[role]
        if count < least:
            yield (
                f"Too few {role} photos: the test for a planted fingerprint needs at least {least} and has "
                f"{count}. Enrol {least - count} more."
            )
        elif count < advised:
            yield f"Only {count} {role} photos make the tests less sensitive; {advised} or more are advised."
    if not support.ready and all(counts[role] >= least for role, least in MINIMUM.items()):
        yield "Nearly all public photos are blank or strays, or show one scene. Enrol others."
    if cautions.gap:
        yield (
            "The public photos share a pattern that the private ones lack, as photos of one period or "
            "setting do. The test allows for it and is less sensitive. Private photos like the public ones "
            "would help."
        )
    if cautions.wide_tails:
        yield (
            "Some public photos, examined as if questioned, score higher than the model expects. The test "
            "allows for it and is less sensitive. Check the public photos for edited copies and composites."
        )
    if support.quality == "none" and cautions.covered < 1:
        yield NO_FINGERPRINT
    if support.quality == "weak":
        yield (
            f"The fingerprint is weak: only {support.pass_rate:.0%} of the camera's own photos match it, so "
            "no match means little. Add bright, flat reference photos, or use a larger region."
        )


def _about_unsorted(camera: Camera) -> Iterator[str]:
    photos, date = camera.index.counted, camera.index.controls_after
    if any(count < MINIMUM[role] for role, count in camera.index.counts.items()):
        yield f"Too few photos: the test for a planting needs about {_FEWEST} whole frames. Enrol more."
    if date:
        undated = sum(each.unsorted and not taken_on(each.metadata) for each in photos)
        yield (
            f"{sum(each.later for each in photos)} unsorted photos count as unpublished only because their "
            f"tags date them after {date}; {undated} have no date. Tags can be false, and so can a clock."
        )
    if sum(not entry.is_candidate for entry in photos) < FEWEST_CONTROLS:
        yield f"A forgery from more than half of the unsorted photos cannot be caught. {LATER_CONTROLS}"


def camera_warnings(camera: Camera) -> tuple[str, ...]:
    """What to tell of its photos, and of opening it."""
    recorded = camera.cautions.recorded
    own = recorded[1] if recorded else _about_photos(camera)
    return (*own, *notices(camera.name, camera.notices), *[OUTDATED] * camera.outdated)


def _about_photos(camera: Camera) -> Iterator[str]:
    cautions, counted = camera.cautions, camera.index.counted
    yield from overlay_notes(cautions.covered, marked=cautions.marked)
    if cautions.split:
        yield split_error(cautions.split)
    if count := sum(entry.copy is not None for entry in counted):
        yield (
            f"Of {count} public photo{'s' * (count > 1)} only a cropped or resized copy is enrolled. A "
            "forger who had more than that copy may escape the test. Enrol the originals too, if you can "
            "get them."
        )
    yield from sorted(_stray_warning(counted[index]) for index in camera.index.strays)


def overlay_notes(covered: float, *, marked: bool = False) -> Iterator[str]:
    """What to tell of an overlay on this share of the region, and of public photos that are `marked`."""
    if covered == 1:
        yield (
            "A fixed overlay was found: the photos share a grain that is stronger than a sensor's pattern, "
            "and that does not fade in the dark. It hides the fingerprint. Obtain the camera's original "
            "files."
        )
    elif covered:
        yield (
            "A fixed overlay was found, such as a stamp, a text, a border or the edges of one fixed scene. "
            f"It is no fingerprint, so {max(covered, 0.01):.0%} of the region was left out."
        )
    if marked:
        yield (
            "A fixed overlay was found all over the public photos, such as a site's grain; or they are of "
            "another lens or setting than the others. A questioned photo that has it too cannot be cleared. "
            "Enrol the public photos' originals, or private photos that were taken in the same way."
        )


def _stray_warning(entry: Entry) -> str:
    causes = {
        "reference": "shows too little of the noise that most reference photos share",
        **dict.fromkeys(ROLES[1:], "lacks the fingerprint, though it is bright enough to show it"),
    }
    effects = {
        "reference": "is not in the fingerprint",
        "private": "is no control",
        "public": "accuses no photo",
    }
    return (
        f"{entry.path}: this {entry.given} photo {causes[entry.role]}, so it is set aside and "
        f"{effects['public' if entry.unsorted else entry.role]}. It may be from another camera or lens, or "
        "zoomed, shifted or mirrored. Take it out with --withdraw, or overrule this with --keep."
    )


def notices(name: str, found: Iterable[Notice]) -> Iterator[str]:
    """What was unusual in opening the camera or fingerprint of this name."""
    for kind, detail in found:
        if kind == "spare index":
            yield f"{detail}, so its spare copy was used. Run `sensorprint enroll` to restore it."
        elif kind == "unfinished":
            yield (
                "An enrolment is unfinished, so the last finished one was used. If it is no longer running, "
                "run the same `sensorprint enroll` command again."
            )
        elif kind == "renewed":
            where = f"the cache {detail}" if detail else "a temporary folder for this run"
            yield (
                f"The camera {name} was computed by another method than this release's. Nothing was written "
                f"to it: what is missing was derived from its stored photos, and kept in {where}. "
                "`sensorprint enroll` on the camera would renew it for good."
            )
        elif kind == "out of reach":
            yield (
                "The cluster's workers cannot read what was derived, so this machine did their work. Renew "
                "the camera with `sensorprint enroll`, or give --cache a folder that they share."
            )
        else:
            yield f"{name}: {periodic_note(detail)}"


def sibling_warnings(name: str, siblings: Sequence[Target], relations: Sequence[Sibling]) -> Iterator[str]:
    """What was unusual in loading the siblings of the camera `name`, and which may be that very unit."""
    for sibling in siblings:
        yield from notices(sibling.name, sibling.notices)
    for relation in relations:
        if relation.same_unit:
            yield (
                f"{relation.path} was given as a sibling, but cannot be told from {name}: they may be one "
                "unit. It explains every photo that the camera does. Check where its photos came from, or "
                "leave it out."
            )


def duplicate_note(copy: Entry, kept: Entry) -> str:
    """Why `copy` does not count."""
    if copy.given == kept.given:
        return f"it is the same picture as {kept.path}, saved again or resized, so only that one counts."
    return (
        f"this {copy.given} photo is the same picture as the {kept.given} photo {kept.path}. No photo may "
        f"stand in two roles, so only the {kept.given} one counts."
    )
