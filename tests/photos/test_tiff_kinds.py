"""Telling RAW files from the TIFFs that they resemble, and reading the rarer forms of each."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import rawpy
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint.errors import PhotoError
from tests.photos.samples import COLOUR, DEEP, as_pillow_sees, box, dng, exif, pillow, retagged, tiff

pytestmark = pytest.mark.slow

MOSAIC = DEEP[..., 0] >> 4 | 1
SONY = [(271, "s", 0, "SONY"), (272, "s", 0, "ILCE-7M4")]


def arw(tiles, tags):
    """Sony's lossless layout: a preview's directory, and under it sensor data in 2×3 tiles of 32×32."""
    data = bytearray(b"II*\0" + bytes(4))

    def stored(content):
        data.extend(content)
        return len(data) - len(content)

    def directory(entries):
        fields = b""
        for tag, (kind, values) in entries.items():
            body = struct.pack(f"<{len(values)}{'?BBHI'[kind]}", *values).ljust(4, b"\0")
            field = body if len(body) == 4 else struct.pack("<I", stored(body))
            fields += struct.pack("<HHI", tag, kind, len(values)) + field
        return stored(struct.pack("<H", len(entries)) + fields + bytes(4))

    offsets = [*map(stored, tiles)]
    # LibRaw knows this coding by a strip that comes before the depth.
    sensor = {259: (3, [7]), 273: (4, offsets[:1]), 256: (4, [96]), 257: (4, [64]), **tags}
    sensor |= {322: (4, [32]), 323: (4, [32]), 324: (4, offsets), 325: (4, [*map(len, tiles)])}
    first = {254: (4, [1]), 271: (2, b"SONY\0"), 272: (2, b"ILCE-7M4\0"), 330: (4, [directory(sensor)])}
    struct.pack_into("<I", data, 4, directory(first))
    return bytes(data)


def lossless_jpeg(height, width, factors, differences):
    """A lossless JPEG of 15 bits, in which each of the 16 sizes of a difference has a code of five bits."""

    def segment(marker, body):
        return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

    bits = ""
    for difference in differences:
        size = abs(difference).bit_length()
        bits += f"{size:05b}" + (f"{(difference - (difference < 0)) % 2**size:0{size}b}" if size else "")
    bits += "1" * (-len(bits) % 8)
    frame = b"".join(bytes([number, factor, 0]) for number, factor in enumerate(factors))
    scan = b"".join(bytes([number, 0]) for number in range(len(factors)))
    return b"".join([
        b"\xff\xd8",
        segment(0xC3, struct.pack(">BHHB", 15, height, width, len(factors)) + frame),
        segment(0xC4, bytes([0, 0, 0, 0, 0, 16, *[0] * 11, *range(16)])),
        segment(0xDA, bytes([len(factors)]) + scan + b"\1\0\0"),
        int(bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", b"\xff\0"),
        b"\xff\xd9",
    ])  # fmt: skip


def mosaic_tile(tile):
    """The four colours of the mosaic are the JPEG's channels, each predicted from its left neighbour."""
    cells = tile.reshape(16, 2, 16, 2).swapaxes(1, 2).reshape(16, 16, 4).astype(int)
    differences = np.diff(cells, axis=1, prepend=np.vstack([np.full((1, 1, 4), 2**14), cells[:-1, :1]]))
    return lossless_jpeg(16, 16, [0x11] * 4, differences.ravel().tolist())


def test_sonys_ycbcr_raw_is_developed_by_libraw(read):
    differences = np.random.default_rng(0).integers(-40, 41, 2 * 32 * 32).tolist()
    tile = lossless_jpeg(32, 32, [0x21, 0x11, 0x11], [-9000, *differences[1:]])
    data = arw([tile] * 6, {262: (3, [6]), 277: (3, [3]), 530: (3, [2, 1]), 258: (3, [15] * 3)})
    photo = read(data)
    with rawpy.imread(io.BytesIO(data)) as raw:
        developed = raw.postprocess(output_bps=16, no_auto_bright=True, adjust_maximum_thr=0)
    assert (photo.format, photo.pixels.shape) == ("RAW", (64, 96, 3))
    assert_array_equal(photo.pixels, developed)


def test_zeros_that_fill_the_last_tiles_are_cut_off_and_others_refused(read):
    def padded(rows):
        mosaic = np.pad(MOSAIC[:rows] + 1024, ((0, 64 - rows), (0, 16)))
        tiles = [mosaic_tile(tile) for band in np.vsplit(mosaic, 2) for tile in np.hsplit(band, 3)]
        return arw(tiles, {262: (3, [32803]), 277: (3, [1]), 258: (3, [14])})

    assert read(padded(48)).pixels.shape == (48, 80, 3)
    with pytest.raises(PhotoError, match="rows of the sensor data are zero"):
        read(padded(32))


def test_zeros_outside_the_stated_crop_are_padding(read):
    def cropped(size):
        return dng(np.pad(MOSAIC, (0, 16)), tags=[(50719, "I", 2, (4, 4)), (50720, "I", 2, size)])

    assert read(cropped((72, 40))).pixels.shape == (48, 80, 3)
    with pytest.raises(PhotoError, match="rows of the sensor data are zero"):
        read(cropped((72, 56)))


def test_a_preview_that_is_not_marked_as_one_is_never_taken_for_the_photo(read):
    preview = pillow(COLOUR, "TIFF", compression="tiff_lzw", tiffinfo={271: "Maker"})
    phase_one = preview[:8] + b"IIIICwaR" + preview[16:]
    for data in (phase_one, preview + np.random.default_rng(0).bytes(2**21)):
        with pytest.raises(PhotoError, match="LibRaw"):
            read(data)


def test_an_exported_tiff_that_kept_a_dng_tag_is_a_tiff(read):
    photo = read(tiff(COLOUR, extratags=[(50706, "B", 4, (1, 4, 0, 0)), *SONY]))
    assert photo.format == "TIFF"
    assert_array_equal(photo.pixels, COLOUR)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_a_ycbcr_tiff_gives_its_colours(compression, read):
    assert_allclose(
        read(pillow(COLOUR, "TIFF", mode="YCbCr", compression=compression)).pixels, COLOUR, atol=3
    )


@pytest.mark.parametrize("subsampling", [(2, 1), (2, 2), (4, 2)])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 20}, {"tile": (32, 32)}], ids=str)
def test_a_subsampled_ycbcr_tiff_reads_as_libtiff_reads_it(subsampling, layout, read):
    rows, columns = layout.get("tile", (20, 80))
    size = rows * columns + 2 * rows * columns // np.prod(subsampling)
    rng = np.random.default_rng(0)
    chunks = [rng.integers(16, 236, size, np.uint8).tobytes() for _ in range(3 if columns == 80 else 6)]
    options = {"shape": (60, 80, 3), "dtype": "u1", "photometric": "ycbcr", "compression": "zlib"}
    data = tiff(map(imagecodecs.zlib_encode, chunks), **options, **layout)
    video_range = (16, 1, 235, 1, 128, 1, 240, 1, 128, 1, 240, 1)
    data = retagged(data, YCbCrSubSampling=subsampling, ReferenceBlackWhite=video_range)
    assert_allclose(read(data).pixels, as_pillow_sees(data), atol=3)


def test_a_raf_has_the_tags_of_its_preview(read):
    tags = exif()
    tags[271], tags[272] = "FUJIFILM", "X-A1"
    preview = pillow(COLOUR, "JPEG", exif=tags)
    sizes = struct.pack(">IHHHH", 1, 0x100, 4, *MOSAIC.shape)
    parts = [148, len(preview), 148 + len(preview), len(sizes), 148 + len(preview + sizes), MOSAIC.nbytes]
    head = b"FUJIFILMCCD-RAW 0201FF129502X-A1".ljust(84, b"\0") + struct.pack(">6I", *parts)
    photo = read(head.ljust(148, b"\0") + preview + sizes + MOSAIC.tobytes())
    assert (photo.format, photo.metadata["model"], photo.metadata["iso"]) == ("RAW", "X-A1", 200)


def test_the_tags_of_cr3_and_mrw_are_found():
    from sensorprint.photos.formats.raw import raw_tags

    def directory(tags):
        return tiff(COLOUR[:1], extratags=tags, software=False)

    main, more = directory(SONY), directory([(0x9003, "s", 0, "2020:01:02 03:04:05")])
    canon = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48") + box(b"CMT1", main) + box(b"CMT2", more)
    cr3 = box(b"ftyp", b"crx ") + box(b"moov", box(b"uuid", canon))
    assert raw_tags(cr3) == {"make": "SONY", "model": "ILCE-7M4", "time": "2020:01:02 03:04:05"}
    blocks = struct.pack(">4sI8x4sI", b"\0PRD", 8, b"\0TTW", len(main)) + main
    mrw = struct.pack(">4sI", b"\0MRM", len(blocks)) + blocks
    assert raw_tags(mrw) == {"make": "SONY", "model": "ILCE-7M4"}
    assert raw_tags(mrw[:12]) == raw_tags(cr3[:40]) == raw_tags(b"FUJIFILM") == {}
