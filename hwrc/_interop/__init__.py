"""Takes the arrays of numpy, torch, CuPy and numba without a copy, on the host or on a GPU."""
