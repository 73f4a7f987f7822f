"""Readers and writers of field data. Public names are exported from `fishlearn`."""
