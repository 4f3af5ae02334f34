"""A model's file, the bundled models, and their networks on our own kernels."""
