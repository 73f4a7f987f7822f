"""Read the tag of each capture, and check that each tag is one fish."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn._utils._row_numbers import number_rows
from fishlearn.base import DataError
from fishlearn.io.layouts._marks import NO_TAG
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._numbers import is_blank, peek_numbers
from fishlearn.io.sheet._words import peek_answers

_LOST = frozenset("lost losttag taglost tagloss scar tagscar".split())
_UNREAD = _LOST | frozenset(
    "recap recapture recaptured unknown unk unread unreadable clip clipped finclip "
    "marked yes".split()
)
_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0)?")
_ROUNDED = re.compile(r"\d([.,]\d+E\+?\d\d?|E\+\d+)", re.IGNORECASE)
# A spreadsheet keeps 15 digits of a number, and writes zeros for the rest.
_CUT_SHORT = re.compile(r"\d{15}0+")
# A PIT code with a point, from which a spreadsheet would drop the last zeros.
_DECIMAL_CODE = re.compile(r"(\d{3})[.,](\d{6,12})")
_PIT_CODE = re.compile("[0-9A-F]{11,}")
_PLACEHOLDER = re.compile(r"-\d+([.,]0*)?|9{3,}([.,]0*)?|0{2,}([.,]0*)?")
# One fish's lengths in one sample differ by less than this ratio.
_SAME_FISH = 1.15


class Tags(NamedTuple):
    """Each row's tag or '', and whether it had a mark that was unread, or lost."""

    tag: np.ndarray
    unread: Flags  # the lost ones too
    lost: Flags


def read_tag_column(reading: Reading, name: str, sample: Ints) -> Tags:
    sheet = reading.sheet
    _check_not_rounded(reading, name, sample)
    tag = sheet.convert(name, _standard_form, object)
    words = _words_among_numbers(reading, name, tag)
    tag[words | _placeholders(reading, name, tag, sample)] = ""
    return Tags(
        tag,
        unread=sheet.find_words(name, lambda text: plain(text) in _UNREAD),
        lost=words | sheet.find_words(name, lambda text: plain(text) in _LOST),
    )


def read_tags(reading: Reading, sample: Ints) -> Tags:
    """Return the tags of one column, or of those applied and those found."""
    sheet, roles = reading.sheet, reading.roles
    tags = read_tag_column(reading, roles.need("tag"), sample)
    if not (recovery := roles.take("recovery")):
        if colour := roles.take("colour"):
            shade = sheet.convert(colour, str.lower, object)
            sheet.bad_cells(
                colour, (shade == "") & (tags.tag != ""), "but has a tag. Fill it in."
            )
            return tags._replace(
                tag=np.where(tags.tag == "", "", shade + " " + tags.tag)
            )
        return tags
    applied, (found, unread, lost) = (
        tags.tag,
        read_tag_column(reading, recovery, sample),
    )
    both = (applied != "") & (found != "")
    older = dict(zip(applied[both], found[both], strict=True))
    which, distinct = pd.factorize(np.where(found != "", found, applied))
    tag = np.array([older.get(one, one) for one in distinct], dtype=object)[which]
    return Tags(tag, (tags.unread | unread) & (found == ""), tags.lost | lost)


def _standard_form(text: str) -> str:
    if text.isascii() and text.isdigit() and text != "0":
        return text.lstrip("0") or "0"
    if is_blank(text) or plain(text) in NO_TAG or plain(text) in _UNREAD:
        return ""
    if code := _DECIMAL_CODE.fullmatch(text):
        return code[1] + code[2].ljust(12, "0")
    number = _NUMBER.fullmatch(text)
    return number[1] if number else text.upper().replace(" ", "")


def _check_not_rounded(reading: Reading, name: str, sample: Ints) -> None:
    sheet = reading.sheet
    rounded = sheet.convert(name, lambda text: bool(_ROUNDED.fullmatch(text)), bool)
    zeros = sheet.convert(name, lambda text: bool(_CUT_SHORT.fullmatch(text)), bool)
    n_zeros, n_tags = (
        np.bincount(sample, f) for f in (zeros, sheet.columns[name].filled())
    )
    sheet.bad_cells(
        name,
        rounded | (zeros & ((n_zeros > 3) & (n_zeros > n_tags / 2))[sample]),
        "a tag that a spreadsheet rounded. Enter it again in a column of text.",
    )


def _words_among_numbers(reading: Reading, name: str, tag: np.ndarray) -> Flags:
    """Return the words among numbered tags that a column of marks explains, as 'TL'.

    With no such column, a word that is repeated is a fault.
    """
    which, tags = pd.factorize(tag)
    word = np.array([bool(text) and not re.search(r"\d", text) for text in tags])
    explained = np.zeros(len(tag), dtype=bool)
    if word.mean() >= 0.5:
        return explained
    if marks := reading.roles.find("marked"):
        explained = word[which] & ~np.isinf(peek_answers(reading.sheet, marks[0]))
        reading.sheet.note(
            explained, f"word(s) in {name!r} are no tags, so {marks[0]!r} decided"
        )
    reading.sheet.bad_cells(
        name,
        (word & (np.bincount(which) > 1))[which] & ~explained,
        "which is not a tag. Leave it blank for an untagged fish, or write recap for a "
        "tag that was not read.",
    )
    return explained


def _lengths(reading: Reading) -> Floats:
    names = reading.roles.find("length")
    if not names:
        return np.full(len(reading.sheet), np.nan)
    lengths = peek_numbers(reading.sheet, names[0])
    return np.where(np.isfinite(lengths) & (lengths > 0), lengths, np.nan)


def _placeholders(reading: Reading, name: str, tag: np.ndarray, sample: Ints) -> Flags:
    """Return the rows whose tag is a code for none, such as -1 or 9999.

    Any other tag that is on many fish of one sample is a fault, unless a column of
    marks says what they are.
    """
    sheet, (which, tags) = reading.sheet, pd.factorize(tag)
    cell = number_rows([which, sample, reading.group_numbers()], len(tag))
    times = np.where(tag == "", 0, np.bincount(cell)[cell])
    many = times > 2
    if many.any():
        lengths = pd.Series(_lengths(reading)).groupby(cell)
        spread = (lengths.transform("max") / lengths.transform("min")).to_numpy()
        differ = (spread > _SAME_FISH) & (lengths.transform("nunique").to_numpy() > 2)
        # With no lengths to go by, it must be far commoner than any other tag.
        rest = np.sort(pd.Series(times).groupby(which).max().to_numpy())[:-1]
        stands_out = (times > 4) & (times > 3 * rest.max(initial=1))
        many &= differ | stands_out
    many = (np.bincount(which, many) > 0)[which]
    coded = sheet.convert(name, lambda text: bool(_PLACEHOLDER.fullmatch(text)), bool)
    for text in set(tag[coded & ~many]) - {""}:
        own = tag == text
        if text.isdigit() and times[own].max() == 1:
            # It is a real tag if it is in a series, or if its fish keeps its length.
            sizes = pd.Series(_lengths(reading)[own]).dropna()
            same = len(sizes) > 1 and sizes.max() < _SAME_FISH * sizes.min()
            if (
                same
                or own.sum() == 1
                or {str(int(text) + k) for k in (-1, 1)} & set(tags)
            ):
                coded &= ~own
    coded &= tag != ""
    sheet.note(coded, f"cell(s) of {name!r} hold a code for no tag")
    many &= ~coded
    if marks := reading.roles.find("marked"):
        sheet.note(many, f"row(s) share a tag with other fish, so {marks[0]!r} decided")
    else:
        sheet.bad_cells(
            name,
            many,
            "a tag that is on many fish of one sample. Leave it blank for an untagged "
            "fish, or write recap for a tag that was not read.",
        )
    return coded | many


def check_tags(reading: Reading, tag: np.ndarray, sample: Ints, new: Flags) -> None:
    """Report tags that seem to join two fish, or to miss a recapture.

    `new` are the rows of each tag's first sample within its survey.
    """
    _check_tags_stay(reading, tag)
    later = new & (tag != "") & (sample > 0)
    if later.any():
        _check_species_agree(reading, tag, sample, new, later)
        if not reading.roles.has("marked"):
            _check_near_misses(reading, tag, sample, later)
    _check_lengths_agree(reading, tag, sample, new)


def _check_tags_stay(reading: Reading, tag: np.ndarray) -> None:
    """Refuse a tag at two sites: the fish moved, or its number was used twice."""
    asked = set(map(reading.roles.column, reading.asked_by))
    rows = np.flatnonzero(tag != "")
    within = [
        n for n in reading.labels if n in asked or n in reading.labels_of("species")
    ]
    key = [tag[rows], reading.group_numbers(within)[rows]]
    for name in reading.labels:
        places = pd.Series(pd.factorize(reading.labels[name])[0][rows]).groupby(key)
        moved = rows[places.transform("nunique").to_numpy() > 1]
        if len(moved):
            lines = list(map(reading.sheet.line, moved[tag[moved] == tag[moved[0]]]))
            message = (
                f"{len(set(tag[moved])):,} tag(s) appear under more than one {name!r}, "
                f"such as {tag[moved[0]]} in lines {lines[0]} and {lines[-1]}. If the "
                f"fish moved within one population, give pool={name!r}. If each "
                f"{name!r} is a population of its own, give by={name!r}."
            )
            raise DataError(reading.sheet.explain_lines(message))


def _earliest(keys: list[np.ndarray], sample: Ints) -> tuple[Ints, Ints]:
    """Return the number of each row's key, and the row of that key's first capture."""
    key = number_rows(keys, len(sample))
    order = np.lexsort((sample, key))
    return key, order[np.diff(key[order], prepend=-1) > 0][key]


def _check_species_agree(
    reading: Reading, tag: np.ndarray, sample: Ints, new: Flags, later: Flags
) -> None:
    """Report a tag that is new to its species, but was put on a fish of another."""
    sheet, names = reading.sheet, reading.labels_of("species")
    if not names:
        return
    place = reading.group_numbers([n for n in reading.labels if n not in names])
    _, first = _earliest([place, tag], sample)
    species = reading.group_numbers(names)
    other = new & (tag != "") & (species != species[first])
    crossed = later & other & (sample > sample[first])
    # Where each species has a series of its own, they share tags within a sample too.
    shared = other & (sample == sample[first])
    crossed &= (np.bincount(place, crossed) > np.bincount(place, shared))[place]
    if not crossed.any():
        return
    row, involved = int(crossed.argmax()), crossed.copy()
    involved[first[crossed]] = True
    message = (
        f"{crossed.sum():,} tag(s) changed species: {list_some(tag[crossed], 10)}. The "
        f"first is {sheet.cell(names[0], first[row])!r} in line "
        f"{sheet.line(first[row])} and {sheet.cell(names[0], row)!r} in line "
        f"{sheet.line(row)}. Correct the species, or the tag."
    )
    if set(map(reading.roles.column, reading.asked_by)) & set(names):
        sheet.doubt(involved, message)
    else:
        sheet.survey_fault(involved, reading.group_numbers(), message)


def _likeness(tag: str) -> str:
    """Return a form that is the same for tags that a slip of typing would confuse."""
    code = re.sub(r"[\W_]", "", tag).replace("O", "0")
    if _PIT_CODE.fullmatch(code):  # it can lose its punctuation, and its last zeros
        return code.rstrip("0")
    tag = re.sub(r"(?<=\w)[IL](?=\d)", "1", tag.replace("O", "0"))
    return re.sub(r"(?<=[A-Z])\W|\W(?=[A-Z])", "", tag).lstrip("0")


def _with_more_or_less(
    reading: Reading, tag: np.ndarray, sample: Ints, later: Flags
) -> tuple[Flags, Ints]:
    """Return the new tags that are an earlier one with more or less, as in R515.

    Return also the row of each earlier tag. Nearly all the new tags of that form must
    match one, or they are a series of their own.
    """
    which, tags = pd.factorize(tag)
    digits = np.array([re.sub(r"\D", "", text) for text in tags], object)[which]
    rest = np.array([re.sub(r"\d", "", text) for text in tags], object)[which]
    key, first = _earliest([reading.group_numbers(), digits], sample)
    seen = number_rows([key, sample], len(tag))
    alone = np.bincount(seen)[seen] == 1
    near = (
        later
        & alone
        & (digits != "")
        & (sample > sample[first])
        & (rest != rest[first])
    )
    for row in np.flatnonzero(near):
        near[row] = rest[row] in rest[first[row]] or rest[first[row]] in rest[row]
    form = pd.factorize(rest)[0]
    return near & (np.bincount(form, near) >= 0.8 * np.bincount(form, later))[
        form
    ], first


def _check_near_misses(
    reading: Reading, tag: np.ndarray, sample: Ints, later: Flags
) -> None:
    """Record a fault for a new tag that is all but that of a fish already marked."""
    sheet, (which, tags) = reading.sheet, pd.factorize(tag)
    if all(len(text) < 11 and (text.isdigit() or not text) for text in tags):
        return
    form = np.array(list(map(_likeness, tags)), object)[which]
    _, first = _earliest([reading.group_numbers(), form], sample)
    near = later & (tag != tag[first]) & (sample > sample[first])
    # A letter that starts many new tags names their series, such as O for orange.
    initial = pd.Series(np.array([t[:1] for t in tags], object)[which])
    series = (initial == "O").to_numpy() & later
    if series.sum() > max(5, later.sum() / 2):
        near &= ~series
    changed, other = _with_more_or_less(reading, tag, sample, later)
    near, first = near | changed, np.where(near, first, other)
    sheet.fault(
        near,
        lambda row: (
            f"Tag {tag[row]!r} in line {sheet.line(row)} is new, but looks like "
            f"{tag[first[row]]!r} in line {sheet.line(first[row])}. If it is the same "
            "fish, write its tag the same way."
        ),
    )


def _check_lengths_agree(
    reading: Reading, tag: np.ndarray, sample: Ints, new: Flags
) -> None:
    """Doubt the tags if many recaptures are much shorter than they were."""
    again, group = ~new & (tag != ""), reading.group_numbers()
    lengths = _lengths(reading)
    shrank = again & (lengths * 1.25 < lengths[_earliest([group, tag], sample)[1]])
    n_shrank, n_again = np.bincount(group, shrank), np.bincount(group, again)
    shrank &= ((n_shrank > 2) & (n_shrank > 0.15 * n_again))[group]
    reading.sheet.doubt(
        shrank,
        "Many recaptures are far shorter than when they were tagged (line "
        f"{reading.sheet.some_lines(shrank)}). Check that no tag was used twice, and "
        "that the lengths have one unit.",
    )
