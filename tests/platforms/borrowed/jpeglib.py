"""jpeglib has no wheel for ARM. An emulated Python borrows the host's, which HOST_PYTHON names."""

import os
import pickle
import subprocess
import types

_READ = """
import jpeglib, pickle, sys
file = jpeglib.read_dct(sys.argv[1])
pickle.dump({"Y": file.Y, "qt": file.qt, "quant_tbl_no": file.quant_tbl_no}, sys.stdout.buffer)
"""


def read_dct(path):
    fields = subprocess.check_output([os.environ["HOST_PYTHON"], "-I", "-c", _READ, path])
    return types.SimpleNamespace(**pickle.loads(fields))
