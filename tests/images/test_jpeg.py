import io
import re
import subprocess
import sys

import jpeglib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from samples import jpeg

import hwrc
from hwrc import _core


def noise(mode="RGB", size=(53, 35)):
    pixels = np.random.default_rng(0).integers(0, 256, (size[1], size[0], 3), np.uint8)
    pixels[: size[1] // 2, : size[0] // 2] = 200
    return Image.fromarray(pixels).convert(mode)


def with_libjpeg(path):
    file = jpeglib.read_dct(str(path))
    blocks = file.Y.astype(np.float32) * file.qt[file.quant_tbl_no[0]]
    return blocks.transpose(2, 3, 0, 1).reshape(64, *blocks.shape[:2])


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("L", {"quality": 100}),
        ("L", {"quality": 20, "optimize": True, "restart_marker_blocks": 3}),
        ("L", {"qtables": [[300] * 64], "quality": -1}),
        ("RGB", {"subsampling": 0}),
        ("RGB", {"subsampling": 1, "optimize": True}),
        ("RGB", {"subsampling": 2, "restart_marker_rows": 1}),
    ],
)
def test_equal_to_libjpeg_at_every_keep(tmp_path, mode, options, progressive):
    path = tmp_path / "é.jpg"
    path.write_bytes(jpeg(noise(mode), progressive=progressive, **options))
    expected = with_libjpeg(path).reshape(8, 8, 5, 7)
    for keep in range(1, 9):
        found = hwrc.read_coefficients(path, keep=keep)
        assert np.array_equal(found.planes, expected[:keep, :keep].reshape(-1, 5, 7))
        compact = _core.JpegFile(path.read_bytes()).decode_compact(keep)
        assert np.array_equal(compact, found.planes)
    assert (found.width, found.height, found.orientation) == (53, 35, 1)


def test_compact_coefficients_that_do_not_fit_are_cut_and_never_wrap_round():
    data = bytearray(jpeg(noise("L"), quality=100))
    table = data.index(b"\xff\xdb") + 5
    data[table : table + 64] = b"\xff" * 64
    file = _core.JpegFile(bytes(data))
    assert np.abs(file.decode(8)).max() > 32767
    assert np.array_equal(file.decode_compact(8), file.decode(8).clip(-32767, 32767))


@pytest.mark.parametrize("size", [(250, 9), (270, 70), (700, 500)])
@pytest.mark.parametrize(
    "options", [{"quality": 100}, {"subsampling": 2, "optimize": True, "restart_marker_blocks": 7}]
)
def test_wide_files_and_each_size_of_table(tmp_path, size, options):
    (tmp_path / "a.jpg").write_bytes(jpeg(noise(size=size), **options))
    found = hwrc.read_coefficients(tmp_path / "a.jpg")
    assert np.array_equal(found.planes, with_libjpeg(tmp_path / "a.jpg"))


def test_every_real_file_is_exact_or_through_pillow_or_refused(data):
    exact = 0
    for path in [*data.glob("jpeg/**/*.jpg"), *data.glob("pages/*/*.jpg")]:
        if re.search(r"x12_|monkey12|_dnl|/ls/", str(path)):
            with pytest.raises(ValueError, match=rf"{path.name}: .*(12-bit|DNL|JPEG-LS)"):
                hwrc.read_coefficients(path)
            continue
        found = hwrc.read_coefficients(path)
        if _core.JpegFile(path.read_bytes()).foreign_kind:
            pixels = hwrc.block_idct(found.planes)[: found.height, : found.width] + 128
            assert np.allclose(pixels, Image.open(path).convert("L"), atol=0.01), path
        else:
            assert np.array_equal(found.planes, with_libjpeg(path)), path
            exact += 1
    assert exact > 100


def without_segments(data, marker):
    at = data.find(marker)
    while 0 < at < data.index(b"\xff\xda"):
        data = data[:at] + data[at + 2 + int.from_bytes(data[at + 2 : at + 4]) :]
        at = data.find(marker)
    return data


@pytest.mark.parametrize(
    "change",
    [
        lambda data: without_segments(data, b"\xff\xc4"),  # As Motion JPEG has no tables.
        lambda data: data + b"\xff\xd8 a second picture, or a video",
        lambda data: data[:-2] + b"\0" * 50 + b"\xff\xff\xd9",
        lambda data: data[:2] + b"\xff\xe1\0\x10Exif\0\0MM\0*\xff\xff\xff\xff" + data[2:],
        memoryview,
    ],
)
def test_harmless_oddities(change):
    data = jpeg(noise())
    assert np.array_equal(
        hwrc.read_coefficients(change(data)).planes, hwrc.read_coefficients(data).planes
    )


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
def test_every_truncation_is_an_error(options):
    data = jpeg(noise(size=(20, 18)), **options)
    for length in range(2, len(data) - 2):
        with pytest.raises(ValueError, match="truncated"):
            hwrc.read_coefficients(data[:length])


def test_damage_is_named():
    data = jpeg(noise(), restart_marker_blocks=2)
    frame, scan = data.index(b"\xff\xc0") + 5, data.index(b"\xff\xda")
    progressive = jpeg(noise(), progressive=True)
    chroma_scan = progressive.split(b"\xff\xda")[3]
    cases = {
        "empty": b"",
        "not a JPEG": b"GIF89a",
        "out of order": data.replace(b"\xff\xd1", b"\xff\xd3"),
        "bad Huffman code": data[: scan + 14] + b"\xff\0" * 9 + data[scan + 32 :],
        "quantisation table is missing": without_segments(data, b"\xff\xdb"),
        "left over": data[:-2] + b"\x55" * 40 + data[-2:],
        "500 megapixels": data[:frame] + b"\xff" * 4 + data[frame + 4 :],
        "cannot hold": data[:frame] + b"\x50\0" * 2 + data[frame + 4 :],
        "500 scans": progressive[:-2] + (b"\xff\xda" + chroma_scan) * 500 + b"\xff\xd9",
    }
    for cause, damaged in cases.items():
        with pytest.raises(ValueError, match=f"<bytes>: .*{cause}"):
            hwrc.read_coefficients(damaged)


@given(st.booleans(), st.dictionaries(st.integers(2, 900), st.integers(0, 255), max_size=4))
def test_changed_bytes_give_an_error_or_an_image(progressive, changes):
    data = bytearray(jpeg(noise(), progressive=progressive))
    for at, value in changes.items():
        data[at] = value
    (found,) = hwrc.read_coefficients([data], return_errors=True)
    assert isinstance(found, ValueError) or found.planes.shape[1] == -(-found.height // 8)


def test_cmyk_goes_through_pillow():
    data = jpeg(noise("CMYK"), orientation=6)
    found = hwrc.read_coefficients(data, keep=2)
    means = np.asarray(Image.open(io.BytesIO(data)).convert("L"))[:8, :8].mean()
    assert (found.planes.shape, found.orientation) == ((4, 5, 7), 6)
    assert found.planes[0, 0, 0] == pytest.approx(8 * (means - 128), abs=0.01)


def test_a_batch_keeps_its_order_and_its_good_files(tmp_path):
    sources = [jpeg(noise(size=(width, 8))) for width in range(1, 30)]
    assert [c.width for c in hwrc.read_coefficients(sources, threads=3)] == list(range(1, 30))
    sources[3] = tmp_path / "missing.jpg"
    with pytest.raises(FileNotFoundError, match=r"missing\.jpg"):
        hwrc.read_coefficients(sources)
    found = hwrc.read_coefficients(sources, return_errors=True)
    assert [i for i, c in enumerate(found) if isinstance(c, OSError)] == [3]


@pytest.mark.slow
def test_100000_reads_do_not_grow_memory():
    script = """if True:
        import hwrc, resource, sys
        data = sys.stdin.buffer.read()
        for count in (1000, 100_000):
            for i in range(count):
                if i % 20 == 0:
                    hwrc.read_coefficients([data[:-99]], return_errors=True, threads=1)
                hwrc.read_coefficients(data)
            print(int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize())"""
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=jpeg(noise(size=(24, 16)))
    )
    before, after = map(int, output.split())
    assert after - before < 500_000
