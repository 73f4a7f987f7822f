"""Put the library's advice, which names Python keywords, in the command's words."""

import ast
import re
from typing import Any

from fishlearn._utils._shell import quote
from fishlearn.analysis import DECLARED, flag_name

_KEYWORDS = [*DECLARED, "strata", "quantity"]
_FLAGS = {keyword: flag_name(keyword) for keyword in _KEYWORDS}
# These stand for the user's names in examples, and are shown without quotes.
_PLACEHOLDERS = ("", "NAME", "A,B", "A,B,C")

_KEYWORD = "|".join(_KEYWORDS)
_STRING = r"""'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*\""""
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?!\.?\w)"
_COLLECTION = rf"[\[{{](?:{_STRING}|[,: ])*[\]}}]"
_PIECE = re.compile(
    rf"""
    (?<![\w.-])(?P<keyword>{_KEYWORD})=
        (?P<value>{_STRING}|{_NUMBER}|{_COLLECTION}|True|False|None)(?!\w)
        (?:,(?=[ ](?:{_KEYWORD})=))?  # flags have no comma between them
    | `(?P<mention>{_KEYWORD})`
    # The rest are matched so that nothing in them is changed. First the user's own
    # text, in quotes. An apostrophe within a word, or after one, starts no quote.
    | (?<!\w)(?:{_STRING})(?!\w)
    # Then the arguments of a call, which are not keywords of the command.
    | (?<=\w)\((?:{_STRING}|[^()'"])*\)
    """,
    re.VERBOSE,
)


def in_flags(message: str) -> str:
    """Return the message with flags, quoted for a shell, in place of keywords.

    So pool='Site' becomes --pool 'Site', and `by` becomes --by. Quoted text and the
    arguments of calls stay as they are.
    """

    def translate(piece: re.Match[str]) -> str:
        if piece["mention"]:
            return _FLAGS[piece["mention"]]
        if not piece["keyword"]:
            return piece[0]
        try:
            return _words(piece["keyword"], ast.literal_eval(piece["value"]))
        except (SyntaxError, ValueError):  # it only looked like a literal
            return piece[0]

    return _PIECE.sub(translate, message)


def _words(keyword: str, value: Any) -> str:
    """Return what to type for one keyword and its value."""
    flag = _FLAGS[keyword]
    if keyword == "first_pass" and value is not None:
        return f"{flag} {({True: 'yes', False: 'no'}).get(value, value)}"
    if isinstance(value, bool) and keyword != "ricker":
        return f"{keyword}={value}"  # an estimator's parameter, such as pool=True
    if value is True:
        return flag
    if value is False or value is None:
        return f"no {flag}"
    if isinstance(value, dict):
        words = [_quote(name, prefix=f"{role}=") for role, name in value.items()]
    elif keyword in ("by", "pool", "sheet", "where"):
        words = list(map(_quote, value if isinstance(value, list) else [str(value)]))
    else:
        words = [quote(",".join(value) if isinstance(value, list) else str(value))]
    return " ".join(f"{flag} {word}" for word in words)


def _quote(name: str, prefix: str = "") -> str:
    """Return a name from the user's file, always in quotes to show where it ends."""
    return quote(prefix + name, always=name not in _PLACEHOLDERS)
