"""Compiled kernels. They minimise every objective, and trust their callers to validate."""
