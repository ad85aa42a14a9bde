"""Exact criteria: the checks, directions, shapes and threads round the kernels."""
