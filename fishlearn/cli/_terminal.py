"""Print text that may hold words from the user's file."""

import os
import re
import shutil
import sys
import textwrap

# These could move the cursor, or reorder what is shown.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def wrapped(text: str) -> str:
    width = min(shutil.get_terminal_size().columns, 100)
    return textwrap.fill(
        text,
        width,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def tell(text: str) -> None:
    """Print a note or an error on standard error. In a log it stays on one line."""
    sys.stdout.flush()
    print(printable(wrapped(text) if sys.stderr.isatty() else text), file=sys.stderr)


def discard_output() -> None:
    """Send the rest of standard output nowhere, so that exiting cannot fail on it."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
