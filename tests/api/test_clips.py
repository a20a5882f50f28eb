"""Video clips in `match`, `fingerprint`, `examine` and `enroll`."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from sensorprint import (
    enroll,
    examine,
    fingerprint,
    match,
    read_fingerprint,
    to_json,
    write_fingerprint,
    write_report,
)
from sensorprint.locate.clips.judging import cell_products, cell_score
from sensorprint.noise.denoising import clean
from sensorprint.noise.footage import MOST_FRAMES, MOST_SEGMENTS, without_grid
from sensorprint.report.match_wording import remark
from sensorprint.report.wording import MISSING_PART
from tests.case import ALICE, EVE, PFA, Sensor, save

av = pytest.importorskip("av", reason="needs the video extra")

OWN, OTHER = Sensor((300, 400), seed=11, prnu=0.03), Sensor((300, 400), seed=12, prnu=0.03)
SIZE = (320, 180)
PLACE = "+48.8584+002.2945/"
OPTIONS = {
    "libx264": {"crf": "20", "preset": "veryfast", "x264-params": "keyint=5:scenecut=0"},
    "libx265": {"crf": "18", "preset": "ultrafast", "x265-params": "log-level=none:pools=none"},
    "libvpx-vp9": {"crf": "15", "deadline": "realtime", "cpu-used": "8"},
    "libsvtav1": {"crf": "12", "preset": "12"},
    "mpeg4": {"b": "4M"},
}


def filmed(sensor, numbers, zoom=1.0, shake=0.0):
    """Frames of 16:9 from the middle of some photos. With `shake`, each is shifted and turned its own way."""
    rng, width = np.random.default_rng(0), 400 / zoom
    for number in numbers:
        x, y, angle = shake * rng.uniform(-1, 1, 3) * (6, 6, 0.6)
        box = (200 - width / 2 + x, 150 - width * 9 / 32 + y, 200 + width / 2 + x, 150 + width * 9 / 32 + y)
        image = Image.fromarray(sensor.photo(number)).rotate(angle, Image.Resampling.BICUBIC)
        yield np.asarray(image.resize(SIZE, Image.Resampling.LANCZOS, box))


def encode(path, frames, codec="libx264", pixels="yuv420p", options=None, muxing=None):
    frames = list(frames)
    with av.open(str(path), "w", options=muxing or {}) as file:
        file.metadata["location"] = PLACE
        stream = file.add_stream(codec, 10, OPTIONS[codec] | (options or {}))
        stream.height, stream.width, stream.pix_fmt = *frames[0].shape[:2], pixels
        stream.codec_context.thread_count = 1
        for frame in frames:
            colour = np.ascontiguousarray(np.broadcast_to(np.atleast_3d(frame), (*frame.shape[:2], 3)))
            file.mux(stream.encode(av.VideoFrame.from_ndarray(colour, "rgb24")))
        file.mux(stream.encode())
    return path


@pytest.fixture(scope="module")
def stills():
    return [OWN.photo(100 + number) for number in range(6)]


@pytest.fixture(scope="module")
def own(stills):
    return fingerprint(stills).fingerprint


def answer(clip, against, **options):
    (exhibit,) = match(clip, against, **options).exhibits
    return exhibit


@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.mov", "libx265", "yuv420p10le"),
        ("a.webm", "libvpx-vp9", "yuv420p"),
        ("a.mkv", "libsvtav1", "yuv420p10le"),
        ("a.3gp", "mpeg4", "yuv420p"),
    ],
)
def test_every_container_and_codec_matches_the_stills_and_shows_no_position(
    tmp_path, own, name, codec, pixels
):
    encode(tmp_path / name, filmed(OWN, range(6)), codec, pixels)
    matching = match(tmp_path, own)
    (exhibit,), (result,) = matching.exhibits, matching.results
    assert exhibit.answer == "match" and "planted was not tested" in exhibit.reasons[-1]
    assert result.placement.span == (0, 37.5, 400, 262.5)
    assert exhibit.metadata["bit_depth"] == (10 if "10" in pixels else 8)
    assert "48.8" not in f"{exhibit.metadata} {exhibit.reasons} {result.notes}"


def test_a_turned_or_cropped_clip_is_found_and_a_foreign_one_is_not(tmp_path, own):
    turned = encode(tmp_path / "turned.mp4", map(np.rot90, filmed(OWN, range(5))))
    cropped = encode(tmp_path / "cropped.mp4", filmed(OWN, range(5), zoom=1.25))
    foreign = encode(tmp_path / "foreign.mp4", filmed(OTHER, range(5)))
    first, second, third = match([turned, cropped, foreign], own).results
    assert (first.matched, first.turn) == (True, 270)
    assert second.matched and second.scale == pytest.approx(1, abs=0.005)
    assert not third.matched and third.pce < 25
    assert answer(cropped, own, search=False).answer == "none"


def test_a_stabilised_clip_is_registered_at_a_higher_threshold(tmp_path, own):
    shaken = answer(encode(tmp_path / "own.mp4", filmed(OWN, range(0, 20), 1.12, shake=1)), own)
    (result,) = shaken.results
    assert shaken.answer == "match" and result.threshold > 70
    assert result.scale == pytest.approx(0.8 * 1.12, abs=0.005)
    assert (
        answer(encode(tmp_path / "other.mp4", filmed(OTHER, range(20), 1.12, shake=1)), own).answer == "none"
    )


def test_every_frame_of_a_faint_stabilised_clip_is_searched(tmp_path, own):
    frames = [*filmed(OTHER, range(15), 1.12, shake=1)]
    frames[:1] = filmed(OWN, [0], 1.12, shake=1)
    exhibit = answer(encode(tmp_path / "a.mp4", frames), own)
    assert "Of 3 frames that were searched one by one, 1 matched" in " ".join(exhibit.reasons)


def test_a_spliced_piece_shows_over_time(tmp_path, own):
    frames = [*filmed(OWN, range(10)), *filmed(OTHER, range(5)), *filmed(OWN, range(10, 15))]
    other = fingerprint([OTHER.photo(100 + number) for number in range(6)]).fingerprint
    matching = match(encode(tmp_path / "a.mp4", frames), [own, other], thumbnails=True)
    (exhibit,), document = matching.exhibits, json.loads(to_json(matching))
    shown = [[each["pce"] > 60 for each in result["over_time"]] for result in document["results"]]
    assert exhibit.answer == "several" and shown == [[True, True, False, True], [False, False, True, False]]
    assert "It is missing from 1.0 to 1.4 s." in " ".join(exhibit.reasons)
    assert matching.results[0].gaps == ((1.0, 1.4),) and "only in a part of the clip" in remark(exhibit)
    write_report(matching, tmp_path / "report.html")
    assert MISSING_PART in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "report.html").read_text("utf-8").count('<figure class="over-time">') == 2


def test_a_piece_that_drowns_in_a_long_clip_is_found_alone(tmp_path, own):
    loud = replace(OTHER, prnu=0.06)
    frames = (
        [*filmed(loud, range(5))] * 29
        + [*filmed(replace(OWN, prnu=0.012), range(10))]
        + [*filmed(loud, range(5))]
    )
    exhibit = answer(encode(tmp_path / "a.mp4", frames), own, search=False)
    assert exhibit.answer == "match" and "It was found only from 14." in exhibit.reasons[2]
    assert exhibit.metadata["used_frames"] == MOST_FRAMES and exhibit.metadata["sound_frames"] == 160
    assert len(exhibit.results[0].over_time) == MOST_SEGMENTS


def test_clips_alone_make_a_fingerprint_without_their_stray(tmp_path):
    clips = [encode(tmp_path / f"{n}.mp4", filmed(OWN, range(5 * n, 5 * n + 5))) for n in range(4)]
    foreign = [encode(tmp_path / f"other-{n}.mp4", filmed(OTHER, range(5 * n, 5 * n + 5))) for n in range(2)]
    (broken := tmp_path / "broken.mov").write_bytes(bytes(100))
    made = fingerprint([*clips[:3], foreign[0], broken])
    assert made.used == tuple(map(str, clips[:3]))
    assert [each.path for each in made.problems] == [str(broken), str(foreign[0])]
    write_fingerprint(tmp_path / "clips.npz", made.fingerprint)
    again = encode(tmp_path / "again.mkv", filmed(OWN, range(1, 4)))
    (frame,) = filmed(OWN, [7])
    exhibits = match([clips[3], foreign[1], clips[0], again, frame], tmp_path / "clips.npz").exhibits
    assert [each.answer for each in exhibits] == ["match", "none", "copy", "copy", "copy"]


def test_stills_and_clips_together_keep_where_the_clips_lie(tmp_path, stills):
    first, second = (encode(tmp_path / f"{n}.mp4", filmed(OWN, range(n, n + 5), 1.25)) for n in (0, 5))
    foreign = encode(tmp_path / "foreign.mp4", filmed(OTHER, range(5)))
    made = fingerprint([*stills, first, foreign])
    assert made.fingerprint.count == 7 and [each.path for each in made.problems] == [str(foreign)]
    write_fingerprint(tmp_path / "both.npz", made.fingerprint)
    (framing,) = read_fingerprint(tmp_path / "both.npz").framings
    assert framing.size == SIZE and framing.placement.span == pytest.approx((40, 60, 360, 240), abs=0.5)
    exhibits = match([second, OWN.photo(50)], tmp_path / "both.npz", search=False).exhibits
    assert [each.answer for each in exhibits] == ["match", "match"]


def test_a_clip_with_the_picture_of_its_own_still_is_a_copy(tmp_path, stills):
    still = OWN.photo(7, contrast=60)
    own_frame = np.asarray(Image.fromarray(still).resize(SIZE, box=(0, 37.5, 400, 262.5)))
    frames = [*filmed(OWN, range(3)), own_frame]
    exhibit = answer(encode(tmp_path / "live.mov", frames), fingerprint([*stills, still]))
    (result,) = exhibit.results
    assert (exhibit.answer, result.matched, result.copy_of) == ("copy", False, "array 6")


def test_a_sibling_that_shares_the_pattern_takes_the_match_away(tmp_path, own):
    twin = fingerprint([OWN.photo(200 + number) for number in range(6)]).fingerprint
    exhibit = answer(encode(tmp_path / "a.mp4", filmed(OWN, range(5))), own, siblings=[twin])
    assert exhibit.answer == "none" and exhibit.results[0].siblings[0].explains


def test_a_codecs_grid_is_taken_out_even_where_its_strength_varies():
    rng = np.random.default_rng(0)
    grid = np.tile(rng.standard_normal((16, 16)), (32, 48)) * np.linspace(0, 2, 768)
    planes = [(grid + rng.standard_normal(grid.shape)).astype(np.float32) for _ in range(2)]
    assert cell_score(cell_products(*map(clean, planes))) > 25
    assert cell_score(cell_products(*map(without_grid, planes))) < 9


def test_a_cut_or_damaged_clip_is_judged_by_its_sound_frames(tmp_path, own):
    data = encode(tmp_path / "a.mp4", filmed(OWN, range(20)), muxing={"movflags": "faststart"}).read_bytes()
    middle = len(data) * 2 // 5
    for name, content in {
        "cut": data[:middle],
        "gap": data[:middle] + bytes(9000) + data[middle + 9000 :],
    }.items():
        (tmp_path / name).write_bytes(content)
        exhibit = answer(tmp_path / name, own)
        sound = exhibit.metadata["sound_frames"]
        assert exhibit.answer == "match" and (3 <= sound <= 8 if name == "cut" else 10 <= sound < 20)
        assert f"Only {sound} of its 20 frames are sound" in exhibit.reasons[-1]
    data = encode(tmp_path / "a.mkv", filmed(OWN, range(20))).read_bytes()
    (tmp_path / "cut.mkv").write_bytes(data[:middle])
    assert "may have been cut short" in answer(tmp_path / "cut.mkv", own).reasons[-1]


def test_what_points_elsewhere_or_is_broken_is_refused(tmp_path, own):
    data = encode(tmp_path / "real.mp4", filmed(OWN, range(3))).read_bytes()
    files = {
        "list.m3u8": b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nreal.mp4\n#EXT-X-ENDLIST\n",
        "concat.mp4": b"ffconcat version 1.0\nfile real.mp4\n",
        "disguised.mp4": data[:32] + b"#EXTM3U\n#EXTINF:1,\nreal.mp4\n",
        "no-index.mp4": data[: len(data) // 2],
        "empty.mkv": b"\x1a\x45\xdf\xa3" + bytes(100),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        exhibit = answer(tmp_path / name, own)
        assert exhibit.answer == "error" and exhibit.reasons[0].startswith(str(tmp_path / name))


def test_limits_and_a_blank_clip_are_stated(tmp_path, own, monkeypatch):
    clip = encode(tmp_path / "a.mp4", [np.zeros((180, 320), np.uint8)] * 3)
    assert "The clip is blank" in " ".join(answer(clip, own).reasons)
    monkeypatch.setattr("sensorprint.photos.clips.LONGEST", 2)
    assert "more than 2 frames" in answer(clip, own).reasons[0]
    monkeypatch.setattr("sensorprint.photos.clips.MOST_PIXELS", 1000)
    assert "frames of 320×180" in answer(clip, own).reasons[0]


def test_without_the_extra_one_line_says_how_to_install_it(tmp_path, own, monkeypatch):
    clip = encode(tmp_path / "a.mp4", filmed(OWN, range(2)))
    monkeypatch.setitem(sys.modules, "av", None)
    (reason,) = answer(clip, own).reasons
    assert reason == f"{clip}: it is a video clip, which needs PyAV: pip install 'sensorprint[video]'"


def test_examine_attributes_a_clip_and_never_calls_it_consistent(tmp_path, case):
    for name, sensor in {"own": ALICE, "other": EVE}.items():
        encode(tmp_path / f"{name}.mp4", map(sensor.photo, range(500, 515)), options={"crf": "10"})
    examination = examine(case.camera, tmp_path, pfa=PFA)
    other, own = examination.results
    assert [(each.verdict, each.ground) for each in (own, other)] == [
        ("inconclusive", "clip"),
        ("no_match", "unmatched"),
    ]
    assert own.attribution.matched and "planted was not tested" in own.reasons[-1]
    write_report(examination, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8").count('<figure class="over-time">') == 1


def test_enroll_names_a_clip_among_its_photos(tmp_path):
    for number in range(2):
        save(tmp_path / f"photos/{number}.png", ALICE.flat(number))
    clip = encode(tmp_path / "photos/a.mov", [ALICE.flat(2)] * 2)
    enrolment = enroll(tmp_path / "camera", reference=tmp_path / "photos")
    (named,) = enrolment.problems
    assert len(enrolment.added) == 2 and named.path == str(clip) and "it is a video clip" in named.message
