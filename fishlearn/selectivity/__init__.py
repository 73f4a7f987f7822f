"""Estimators for two samples of measured fish. They are exported from `fishlearn`."""
