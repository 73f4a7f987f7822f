"""Parse a formula, and look into the Python expressions that its factors may be.

formulaic parses the formula. Its own list of variables omits those inside poly() and
scale(), so each factor's syntax tree is read here.
"""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

# R's names for what formulaic and NumPy do.
FROM_R = {
    "TRUE": True,
    "FALSE": False,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "ifelse": np.where,
}
_NOT_VARIABLES = {
    "np",
    "contr",
    "TRUE",
    "FALSE",
    "Treatment",
    "Poly",
    "Sum",
    "Helmert",
    "Diff",
}
_QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""
_FACTOR = re.compile(rf"({_QUOTED})|(?<![\w.])(?:as\.)?factor\(")
_POWER = re.compile(rf"({_QUOTED})|\^(?=\s*\(?-?\.?\d)")
_LONE_POWER = re.compile(r"([\w.]+|`[^`]*`)\s*(?:\^|\*\*)\s*(\d+)")
_SUMMARIES = (
    "mean average median std var min max quantile percentile sum ptp len".split()
)
# These make as many columns as their degree, or their degrees of freedom.
_BASES = {"poly", "bs", "cr", "cs", "cc"}


@lru_cache(maxsize=256)
def parse(text: str) -> SimpleFormula:
    """Return the formula, in which R's factor() and ^ have their meanings in R."""
    spelled = _FACTOR.sub(
        lambda found: found[1] or "C(", text.strip().removeprefix("~")
    )
    outside = re.sub(r"\{[^{}]*\}", "f", spelled)
    while (shorter := re.sub(r"[\w.]+\([^()]*\)", "f", outside)) != outside:
        outside = shorter
    if power := _LONE_POWER.search(outside):
        raise ValueError(
            f"In a formula ^ crosses terms, so the power in {text!r} would be dropped. "
            f"Write it inside I(), as in I(length**{power[2]})."
        )
    try:
        formula = Formula(_POWER.sub(lambda found: found[1] or "**", spelled))
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(f"The formula {text!r} cannot be read: {error}") from None
    if not isinstance(formula, SimpleFormula):
        raise ValueError(
            f"The formula {text!r} must have no left side, as in 'occasion + length'."
        )
    return formula


def factors_of(formula: SimpleFormula) -> list[Factor]:
    """Return the different factors, other than the intercept."""
    found = {factor.expr: factor for term in formula for factor in term.factors}
    return [f for f in found.values() if f.eval_method != Factor.EvalMethod.LITERAL]


def is_python(factor: Factor) -> bool:
    return factor.eval_method == Factor.EvalMethod.PYTHON


def _tree(expression: str) -> ast.expr:
    """Return the syntax tree, with Q('name') for each name in backticks."""
    source = re.sub(
        _QUOTED, lambda q: f"Q({q[0][1:-1]!r})" if q[0][0] == "`" else q[0], expression
    )
    return ast.parse(source.strip(), mode="eval").body


def _called(node: ast.AST) -> str:
    """Return the name of the function or method that a node calls, or ''."""
    if not isinstance(node, ast.Call):
        return ""
    return getattr(node.func, "id", None) or getattr(node.func, "attr", "")


def _variable(node: ast.AST) -> str | None:
    """Return the column that a node is, if it is one."""
    if isinstance(node, ast.Name):
        return None if node.id in _NOT_VARIABLES else node.id
    if isinstance(node, ast.Call) and _called(node) == "Q" and node.args:
        return str(getattr(node.args[0], "value", ""))
    return None


def _variables(node: ast.AST) -> Iterator[str]:
    if name := _variable(node):
        yield name
        return
    for inner in ast.iter_child_nodes(node):
        is_function = isinstance(inner, ast.Name) and inner is getattr(
            node, "func", None
        )
        is_type = _called(node) == "astype" and inner is not getattr(node, "func", None)
        if not (is_function or is_type):
            yield from _variables(inner)


@lru_cache(maxsize=1024)
def _names_in_expression(expression: str) -> frozenset[str]:
    return frozenset(_variables(_tree(expression)))


def variables_of(factor: Factor) -> frozenset[str]:
    if factor.eval_method == Factor.EvalMethod.LITERAL:
        return frozenset()
    if is_python(factor):
        return _names_in_expression(factor.expr)
    return frozenset([factor.expr])


@lru_cache(maxsize=256)
def names_in(text: str) -> frozenset[str]:
    """Return the names of the variables in a formula."""
    return frozenset().union(*map(variables_of, factors_of(parse(text))))


def sole_argument(factor: Factor, function: str) -> str | None:
    """Return the column, if the factor is this function of one, as in C(site)."""
    if not (is_python(factor) and factor.expr.startswith(f"{function}(")):
        return None
    call = _tree(factor.expr)
    if not (isinstance(call, ast.Call) and call.args):
        return None
    return _variable(call.args[0])


def count_columns(formula: SimpleFormula, n_levels: Mapping[str, int]) -> int:
    """Return a number of columns that the design will have at least."""

    def width(factor: Factor) -> int:
        if not is_python(factor) or sole_argument(factor, "C"):
            name = sole_argument(factor, "C") or factor.expr
            return max(n_levels.get(name, 0) - 1, 1)
        sizes = [
            _whole_number(size)
            for node in ast.walk(_tree(factor.expr))
            if isinstance(node, ast.Call) and _called(node) in _BASES
            for size in (
                *node.args[1:2],
                *(word.value for word in node.keywords if word.arg in ("degree", "df")),
            )
        ]
        return max([1, *sizes])

    return sum(prod(map(width, term.factors)) for term in formula)


def _whole_number(node: ast.expr) -> int:
    """Return the value of arithmetic on numbers, or 1 for anything else."""
    if isinstance(node, ast.BinOp):
        left, right = _whole_number(node.left), _whole_number(node.right)
        if isinstance(node.op, ast.Pow):
            return min(left, 10**9) ** min(right, 30)
        return left * right if isinstance(node.op, ast.Mult) else 1
    value = getattr(node, "value", None)
    return int(min(value, 1e18)) if isinstance(value, int | float) and value > 0 else 1


def with_summaries_fixed(
    formula: SimpleFormula, fish: Callable[[], Mapping[str, Any]]
) -> SimpleFormula:
    """Return the formula with each summary, such as a median, as its value."""

    class Fixer(ast.NodeTransformer):
        changed = False

        def visit_Call(self, node: ast.Call) -> ast.AST:
            if _called(node).removeprefix("nan") not in _SUMMARIES:
                return self.generic_visit(node)
            columns = fish()
            names = {**TRANSFORMS, **FROM_R, **columns, "Q": columns.__getitem__}
            names |= {name: getattr(np, name) for name in _SUMMARIES if name != "len"}
            try:
                value = eval(ast.unparse(node), names)
            except Exception as error:
                raise ValueError(
                    f"The formula's {ast.unparse(node)} cannot be worked out from the "
                    f"columns of X: {error}"
                ) from None
            self.changed = True
            return ast.parse(repr(np.asarray(value).tolist()), mode="eval").body

    def fixed(factor: Factor) -> Factor:
        if not (is_python(factor) and any(name in factor.expr for name in _SUMMARIES)):
            return factor
        fixer = Fixer()
        tree = fixer.visit(_tree(factor.expr))
        return (
            Factor(ast.unparse(tree), eval_method="python") if fixer.changed else factor
        )

    if not any(map(is_python, factors_of(formula))):
        return formula
    return SimpleFormula([Term(map(fixed, term.factors)) for term in formula])


def split_terms(formula: str) -> list[str]:
    """Return the pieces of a formula that + joins, without the intercept."""
    terms = (term.strip() for term in formula.lstrip("~ ").split(" + "))
    return [term for term in terms if term != "1"]


def with_length_curve(formula: str) -> str:
    """Return a formula that has a curve in length, in place of any straight line."""
    terms = [term for term in split_terms(formula) if term != "length"]
    return " + ".join(dict.fromkeys([*terms, "s(length)"]))
