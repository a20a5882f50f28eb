"""A fingerprint from clips: from them alone, or added to that of photos."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.copies import picture_hash
from sensorprint.enrolment.footage import Filmed, read_clip
from sensorprint.errors import PhotoError
from sensorprint.geometry.placement import Placement, Size
from sensorprint.geometry.region import Crop, Geometry
from sensorprint.locate.clips.judging import bands, cell_products, cell_score
from sensorprint.locate.clips.search import ClipSearch
from sensorprint.locate.recognition import Recogniser
from sensorprint.method import Method
from sensorprint.photos import Fingerprint, Problem
from sensorprint.photos.exchange import Framing, Source
from sensorprint.photos.inputs import Input, problem
from sensorprint.runtime.executor import Work

_HASHED_FRAMES = 48
# A clip's noise has no unit. Its fingerprint gets about the spread of one from photos.
_SPREAD = 0.01
# A stray scores under the first against the other clips, where the median clip scores at least the second.
_STRAY, _CLEAR = 9.0, 36.0


@dataclass(frozen=True, eq=False)
class FromClips:
    """A fingerprint, and what became of each clip.

    Attributes:
        repeated: Clips that count once, each with the one that has the same bytes.
        remarks: The decoder's notes on each clip that was used.
        agree: False if several clips alone made it, and they share no clear noise.
    """

    fingerprint: Fingerprint
    problems: list[Problem]
    repeated: dict[Input, Input]
    remarks: dict[Input, tuple[str, ...]]
    agree: bool = True


class _Term(NamedTuple):
    """A clip's `noise` with a spread of 1, which lies at `placement`."""

    source: Source
    noise: np.ndarray
    placement: Placement
    notes: tuple[str, ...]

    @classmethod
    def of(cls, name: str, clip: Filmed, noise: np.ndarray, placement: Placement, frame: Size) -> "_Term":
        hashes = (picture_hash(each, clip.sha256) for each in clip.details(placement, frame, _HASHED_FRAMES))
        plane = (placement.picture(noise) / (noise.std() or 1)).astype(np.float16)
        return cls(Source(name, clip.sha256, b"".join(hashes)), plane, placement, clip.notes)


def of_clips(
    clips: Sequence[Input], crop: Crop, method: Method, work: Work, kept: Collection[Input] = ()
) -> FromClips:
    """The sum of those with the commonest size, on their own pixels. Strays are left out unless `kept`.

    Raises:
        PhotoError: None could be used.
    """
    terms, problems, repeated = _terms(clips, None, method, work)
    if not terms:
        raise PhotoError(f"No photo or clip could be used. {' '.join(each.message for each in problems[:3])}")
    sizes = Counter(term.placement.size for term in terms.values())
    frame = max(sizes, key=lambda each: (sizes[each], math.prod(each), each))
    for clip in [clip for clip, term in terms.items() if term.placement.size != frame]:
        problems.append(
            problem(
                clip.name,
                "it is {}×{}, but the fingerprint is made from the clips of {}×{}, so it was left out. "
                "Add the camera's photos, or make a fingerprint for each size.".format(
                    *terms.pop(clip).placement.size, *frame
                ),
            )
        )
    scores = _agreement(terms)
    clear = np.median(list(scores.values())) >= _CLEAR
    for clip in [clip for clip in terms if clear and scores[clip] < _STRAY and clip not in kept]:
        del terms[clip]
        cause = "it shows too little of the noise that most of the clips share, so it was left out."
        problems.append(problem(clip.name, f"{cause} --keep overrules this."))
    geometry = Geometry.choose(frame, crop)
    values = geometry.cut(_sum(terms)) * np.float32(_SPREAD / math.sqrt(len(terms)))
    found = Fingerprint(values, geometry, len(terms), tuple(term.source for term in terms.values()))
    agree = len(terms) == 1 or np.median(list(scores.values())) >= _STRAY
    return FromClips(
        found, problems, repeated, {clip: term.notes for clip, term in terms.items()}, bool(agree)
    )


def with_clips(photos: Fingerprint, clips: Sequence[Input], method: Method, work: Work) -> FromClips:
    """Add each clip in which the fingerprint of some `photos` is found. It counts as much as one of them."""
    assert photos.geometry is not None and photos.count
    terms, problems, repeated = _terms(clips, photos, method, work)
    values, region, framings = photos.values.copy(), photos.geometry.placement, dict[Size, Framing]()
    for term in _in_order(terms):
        as_photo = region.render(term.noise.astype(np.float32), term.placement.unposed)
        # The spread of the photos' mean, on the clip's coarser pixels, falls with the root of their number.
        values += as_photo * np.float32(
            photos.values.std() * min(term.placement.scale, 1) / photos.count**0.5
        )
        if not term.placement.mirrored:
            framings.setdefault(term.placement.box[2:], Framing.of(term.placement))
    sources = (*photos.sources, *(term.source for term in terms.values()))
    found = replace(
        photos,
        values=values,
        count=photos.count + len(terms),
        sources=sources,
        framings=tuple(framings.values()),
    )
    return FromClips(found, problems, repeated, {clip: term.notes for clip, term in terms.items()})


def _terms(
    clips: Sequence[Input], photos: Fingerprint | None, method: Method, work: Work
) -> tuple[dict[Input, _Term], list[Problem], dict[Input, Input]]:
    terms, problems, repeated, first = {}, [], {}, dict[str, Input]()
    found = list(work.map("Reading clips", partial(_term, photos, method), clips))
    for clip, term in zip(clips, found, strict=True):
        if isinstance(term, Problem):
            problems.append(term)
        elif first.setdefault(term.source.sha256, clip) is clip:
            terms[clip] = term
        else:
            repeated[clip] = first[term.source.sha256]
    return terms, problems, repeated


def _term(photos: Fingerprint | None, method: Method, given: Input) -> _Term | Problem:
    try:
        clip = read_clip(given, method)
    except PhotoError as error:
        return problem(given.name, error)
    if clip.footage is None:
        return problem(given.name, clip.unusable)
    if photos is None or photos.geometry is None:
        return _Term.of(given.name, clip, clip.footage.noise, Placement.of_box((0, 0, *clip.size)), clip.size)
    seen = ClipSearch(Recogniser(photos.values, photos.geometry, method)).sight(clip.footage)
    if not seen.location.found or seen.noise is None:
        return problem(
            given.name,
            "the photos' fingerprint was not found in it, so it is not known where it lies on the "
            "sensor, and it was left out. Make a second fingerprint from the clips alone.",
        )
    return _Term.of(given.name, clip, seen.noise, seen.location.placement, photos.geometry.frame)


def _in_order(terms: dict[Input, _Term]) -> list[_Term]:
    """By content, so that the order of the files does not change a rounding."""
    return sorted(terms.values(), key=lambda term: term.source.sha256)


def _sum(terms: dict[Input, _Term]) -> np.ndarray:
    first, *others = (term.noise for term in _in_order(terms))
    return sum(others, first.astype(np.float32))


def _agreement(terms: dict[Input, _Term]) -> dict[Input, float]:
    """Each clip's score against the sum of the others, in its best band."""
    total, scores = _sum(terms), {}
    for clip, term in terms.items():
        own = term.noise.astype(np.float32)
        scores[clip] = max(cell_score(cell_products(own, each)) for each in bands(total - own))
    return scores
