"""Huggins models for many passes. Public names are exported from `fishlearn`."""
