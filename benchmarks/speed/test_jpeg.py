"""Reading coefficients against libjpeg-turbo's grey decode and against jpeglib, on real files."""

import jpeglib
import pytest
import simplejpeg

import hwrc

SETS = {
    "IAM lines": "iam-lines/test/*.jpg",
    "IAM pages": "pages/iam/*.jpg",
    "Copiste pages": "pages/copiste/*.jpg",
    "colour page": "pages/hooker/*.jpg",
}
CONTENDERS = {
    "hwrc keep=4": lambda path, data: hwrc.read_coefficients(data, keep=4).planes,
    "hwrc keep=8": lambda path, data: hwrc.read_coefficients(data).planes,
    "libjpeg-turbo": lambda path, data: simplejpeg.decode_jpeg(data, "GRAY", fastdct=True),
    "libjpeg-turbo 1/8": lambda path, data: simplejpeg.decode_jpeg(
        data, "GRAY", fastdct=True, min_height=1
    ),
    "jpeglib": lambda path, data: jpeglib.read_dct(path).Y,
}


@pytest.mark.parametrize("contender", CONTENDERS)
@pytest.mark.parametrize("name", SETS)
def test_jpeg(benchmark, data, name, contender):
    jpeglib.version.set("turbo210")
    files = [(str(path), path.read_bytes()) for path in sorted(data.glob(SETS[name]))[:50]]
    benchmark.group = f"JPEG, {len(files)} {name}"
    assert benchmark(lambda: all(CONTENDERS[contender](*file).size for file in files))
