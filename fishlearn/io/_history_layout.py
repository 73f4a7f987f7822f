"""One row for each fish, with its history as text or as a column for each pass."""

import re

import numpy as np

from fishlearn.base._histories import MAX_PASSES, find_fault
from fishlearn.io._reading import Reading, Table
from fishlearn.io._sheet import Sheet
from fishlearn.io._words import peek_answers

# What a spreadsheet makes of '01', and what people do to stop it.
_WRAPPED = re.compile(r"""^(?:'|=")?(.*?)"?$""")
_AS_DECIMAL = re.compile(r"([01]+)[.,]0+")
_EXPONENT = re.compile(r"\d([.,]\d+)?e\+?\d+")


def read_histories(reading: Reading) -> Table:
    sheet, roles = reading.sheet, reading.roles
    if roles.has("history") and "passes" not in roles.given_lists:
        y = _from_text(sheet, roles.need("history"), reading.passes)
    elif roles.pass_columns():
        y = _from_columns(sheet, roles.take_passes())
    else:
        roles.need("history")
    counts = reading.counts()
    removed = reading.removed()
    y[removed] = [remove_at_last_capture(text) for text in y[removed]]
    _check(sheet, y, counts > 0)
    rows = np.flatnonzero(counts > 0)
    X = {name: values[rows] for name, values in reading.lengths(counts).items()}
    return Table(rows, X, y[rows], counts[rows])


def remove_at_last_capture(history: str) -> str:
    if "x" in history or "1" not in history:
        return history
    before, _, after = history.rpartition("1")
    return f"{before}x{after.replace('?', '0')}"


def _from_text(sheet: Sheet, name: str, passes: int | str | None) -> np.ndarray:
    texts = {
        t: _WRAPPED.sub(r"\1", t).replace(" ", "").lower() for t in sheet.distinct(name)
    }
    filled = [text for text in texts.values() if text]
    if all(_AS_DECIMAL.fullmatch(text) for text in filled):
        texts = {t: _AS_DECIMAL.sub(r"\1", text) for t, text in texts.items()}
    sheet.bad_cells(
        name,
        sheet.convert(name, lambda t: bool(_EXPONENT.fullmatch(texts[t])), bool),
        "a history that a spreadsheet rounded. Enter it again in a column of text.",
    )
    symbols = set("".join(texts.values()))
    # A letter among ones is a slip, and so is o. Letters alone are states, such as sex.
    states = sorted(c for c in symbols - set("xo") if c.isalpha())
    if states and "1" not in symbols:
        sheet.notes.append(
            f"In column {name!r}, the letters {', '.join(states).upper()} were each "
            "read as a capture."
        )
        as_ones = dict.fromkeys(map(ord, states), "1")
        texts = {t: text.translate(as_ones) for t, text in texts.items()}

    sizes = sheet.convert(name, lambda t: len(texts[t]), np.intp)
    stripped = not states and not any(
        text.isdigit() and text.startswith("0") and "1" in text
        for text in texts.values()
    )
    if isinstance(passes, int):
        n_passes = passes
    else:
        n_passes = int(sizes.max() if stripped else np.bincount(sizes).argmax())
    if stripped and n_passes <= MAX_PASSES:
        short = sheet.convert(name, lambda t: texts[t].isdigit(), bool) & (
            sizes < n_passes
        )
        sheet.note(short, "histories had lost their leading zeros, which were restored")
        texts = {t: s.zfill(n_passes) if s.isdigit() else s for t, s in texts.items()}
        sizes[short] = n_passes
    sheet.bad_cells(
        name,
        (sizes != n_passes) | (sizes == 0),
        f"but the other histories have {n_passes} passes. Give a symbol for each pass, "
        "with . for a pass not made.",
    )
    return sheet.convert(name, texts.__getitem__, object)


def _from_columns(sheet: Sheet, names: list[str]) -> np.ndarray:
    answers = np.column_stack([peek_answers(sheet, name) for name in names])
    texts = np.column_stack([sheet.convert(name, str.lower, object) for name in names])
    symbols = np.where(answers == 1, "1", "0")
    if np.any((answers == 1) & (texts != "x")):  # else x is a tick
        symbols[texts == "x"] = "x"
    blank = np.isnan(answers)
    if blank.any() and not np.any(answers == 0):
        sheet.notes.append(
            "The passes hold no zeros, so a blank was read as not caught."
        )
        blank[:] = False
    symbols[texts == "."] = "."
    gone = np.cumsum(symbols == "x", axis=1) > 0
    for k, name in enumerate(names):
        sheet.bad_cells(
            name,
            np.isinf(answers[:, k]) | (blank & (texts != ".") & ~gone)[:, k],
            "but a pass is 1 for caught, 0 for not caught, x for caught and removed, "
            "or . for a pass not made.",
        )
    return np.ascontiguousarray(symbols).view(f"U{len(names)}")[:, 0].astype(object)


def _check(sheet: Sheet, y: np.ndarray, counted: np.ndarray) -> None:
    faults = {text: find_fault(text, len(text)) for text in set(y)}
    sheet.fault(
        np.array([bool(faults[text]) for text in y]) & counted,
        lambda row: (
            f"The capture history in line {sheet.lines[row]} is {y[row][:60]!r}, "
            f"{faults[y[row]]}"
        ),
    )
