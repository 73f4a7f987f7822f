"""What the estimators share. Public names are exported from `fishlearn`."""
