"""The `fishlearn` command."""

from fishlearn.cli._app import app as _app

__all__ = ["main"]


def main() -> None:
    _app(prog_name="fishlearn")
