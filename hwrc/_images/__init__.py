"""Opens pictures: JPEG as coefficients, and everything else as pixels."""
