"""Compiled kernels: arrays in, arrays and status codes out. All are private."""
