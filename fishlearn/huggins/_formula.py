"""Turn a formula and the fish's covariates into a sparse design, through formulaic."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from scipy.sparse import csr_array

from fishlearn._core._sparse import multiply_columns
from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._row_numbers import number_rows, one_of_each
from fishlearn.base._validation import check_lengths, name_first
from fishlearn.huggins._basis import BEND, SplineBasis
from fishlearn.huggins._fish import complete
from fishlearn.huggins._sparse import parts

MAX_COEFFICIENTS = 1000
_MANY_CELLS = 2000
_NAME = re.compile(
    r"`([^`]*)`|Q\(['\"](.*?)['\"]\)|(?<![\w.])([^\W\d][\w.]*)(?![\w.]*\s*[(=])"
)
_AS_FACTOR = re.compile(r"\bC\(\s*`?([^,()`]+?)`?\s*[,)]")
_SUMMARY = re.compile(r"\b(?:nan)?(mean|median|std|var|min|max|quantile|sum)\s*\(")
_SPLINE = re.compile(r"(?<![\w.])s\(\s*`?([^`]*?)`?\s*\)")


def names_in(text: str) -> set[str]:
    return {"".join(found) for found in _NAME.findall(text)}


@lru_cache(maxsize=256)
def _parse(text: str) -> SimpleFormula:
    try:
        formula = Formula(text.strip().removeprefix("~"))
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(f"The formula {text!r} cannot be read: {error}") from None
    if not isinstance(formula, SimpleFormula):
        raise ValueError(
            f"The formula {text!r} must have no left side, as in 'occasion + length'."
        )
    return formula


@dataclass
class Terms:
    """A formula bound to a survey. Its first use fixes the design's columns."""

    text: str
    length: str | None  # the column that holds it, if the formula uses it
    levels: dict[str, pd.Index | None]  # of each other column used; None for a number
    passes: Ints
    basis: SplineBasis | None
    spec: Any = field(default=None, repr=False)

    @classmethod
    def bind(
        cls,
        text: Any,
        X: pd.DataFrame,
        counted: Flags,
        length: str | None,
        strata: list[str],
        passes: Ints,
    ) -> "Terms":
        if not isinstance(text, str):
            raise ValueError(
                f"formula must be text, such as 'occasion + length'; got {text!r}."
            )
        _parse(text)
        if found := _SUMMARY.search(text):
            raise ValueError(
                f"The formula's {found[1]}() would be worked out afresh for each set "
                "of fish. Write its value, or use center() or scale()."
            )
        names = names_in(text)
        if clash := names & {"occasion", "recapture"} & set(X.columns):
            raise DataError(
                f"In a formula {min(clash)!r} comes from the histories. Rename that "
                "column of X."
            )
        uses_length = bool(names & {"length", length})
        if uses_length and length is None:
            raise DataError(
                f"The formula {text!r} needs lengths, but X has no column 'length'. "
                "Name the column with length=, or give a formula without it."
            )
        smoothed = set(_SPLINE.findall(text))
        if smoothed - {"length", length}:
            raise ValueError("Only length can be smoothed: write s(length).")
        factors = {*strata, *_AS_FACTOR.findall(text)}
        levels: dict[str, pd.Index | None] = {}
        for name in (
            n for n in X.columns if n in names and n not in (length, "length")
        ):
            column = complete(X, name)
            numeric = column.dtype.kind in "iufb" and name not in factors
            levels[name] = (
                None
                if numeric
                else pd.Categorical(column[counted])
                .remove_unused_categories()
                .categories
            )
        basis = SplineBasis.on(check_lengths(X[length])[counted]) if smoothed else None
        return cls(text, length if uses_length else None, levels, passes, basis)

    def covariates(
        self, X: pd.DataFrame, counted: Flags | None = None
    ) -> dict[str, np.ndarray]:
        """Numbers, or positions among the levels."""
        found = {}
        for name, levels in self.levels.items():
            column = complete(X, name)
            if levels is None:
                found[name] = column.to_numpy(np.float64)
                continue
            found[name] = levels.get_indexer(pd.Index(column))
            if np.any(
                new := (found[name] < 0) & (True if counted is None else counted)
            ):
                first, row, rest = name_first(column, new)
                raise DataError(
                    f"{name!r} is {column.iloc[first]!r} in {row}, which the fitted "
                    f"fish never had.{rest} They had {list(levels)[:10]}."
                )
        return found

    def design(
        self,
        covariates: dict[str, np.ndarray],
        length: Floats,
        occasion: Ints,
        recapture: Flags,
    ) -> csr_array:
        """A row for each cell. Occasions count from 0."""
        if len(length) < _MANY_CELLS or not self._is_linear_in_length():
            return self._evaluate(covariates, length, occasion, recapture)
        # Cells that differ only in length are multiples of one row.
        keys = [2 * occasion + recapture, *covariates.values()]
        pattern = number_rows(keys, len(length))
        one = one_of_each(pattern)
        design = self._evaluate(
            {name: values[one] for name, values in covariates.items()},
            np.ones(len(one)),
            occasion[one],
            recapture[one],
        )[pattern]
        by_length = np.zeros(design.shape[1], dtype=bool)
        for term, columns in self.spec.term_slices.items():
            by_length[columns] = any(f.expr == "length" for f in term.factors)
        multiply_columns(
            *parts(design), by_length.view(np.uint8), np.ascontiguousarray(length)
        )
        return design

    def _is_linear_in_length(self) -> bool:
        return all(
            factor.expr == "length"
            or not names_in(factor.expr) & {"length", self.length}
            for term in _parse(self.text)
            for factor in term.factors
        )

    def _evaluate(
        self,
        covariates: dict[str, np.ndarray],
        length: Floats,
        occasion: Ints,
        recapture: Flags,
    ) -> csr_array:
        data: dict[str, Any] = {
            name: values
            if (levels := self.levels[name]) is None
            else pd.Categorical.from_codes(values, levels)
            for name, values in covariates.items()
        }
        data["occasion"] = pd.Categorical.from_codes(
            np.searchsorted(self.passes, occasion), pd.Index(self.passes + 1)
        )
        data["recapture"] = recapture.astype(np.float64)
        if self.length is not None:
            data["length"] = data[self.length] = length
        source = _parse(self.text) if self.spec is None else self.spec
        options = (
            {"output": "sparse", "na_action": "ignore"} if self.spec is None else {}
        )
        try:
            with np.errstate(all="ignore"):
                matrix = source.get_model_matrix(
                    pd.DataFrame(data, copy=False), context={"s": self.basis}, **options
                )
        except (FormulaicError, TypeError) as error:
            raise ValueError(
                f"The formula {self.text!r} cannot be worked out from occasion, "
                f"recapture and the columns of X: {error}"
            ) from None
        self.spec = matrix.model_spec
        return self._checked(matrix.__wrapped__)

    def _checked(self, matrix: Any) -> csr_array:
        if not 0 < len(self.names) <= MAX_COEFFICIENTS:
            raise DataError(
                f"The formula {self.text!r} has {len(self.names):,} coefficients; the "
                f"limit is 1 to {MAX_COEFFICIENTS:,}. Check for numbers that were read "
                "as text."
            )
        design = csr_array(matrix, dtype=np.float64)
        if np.any(bad := ~(np.abs(design.data) < 1e150)):
            raise DataError(
                f"The term {self.names[design.indices[bad][0]]} is "
                f"{design.data[bad][0]} for some fish. Change the formula, or correct "
                "its values."
            )
        design.eliminate_zeros()
        return design

    @property
    def names(self) -> list[str]:
        return list(self.spec.column_names)

    @property
    def bends(self) -> Flags:
        return np.array(
            [self.basis is not None and f")[{BEND} " in name for name in self.names]
        )

    def name_terms(self, columns: Flags) -> str:
        terms = [
            str(term) for term, at in self.spec.term_slices.items() if columns[at].any()
        ]
        return " and ".join(
            [term for term in terms if term != "1"] or ["the intercept"]
        )

    def whole_terms(self, columns: Flags) -> Flags:
        """Those of these columns that make up all of a term."""
        whole = np.zeros_like(columns)
        for at in self.spec.term_slices.values():
            whole[at] = columns[at].all()
        return whole
