"""Follow the advice of an analysis as a user would, by reading it."""

import ast
import re

import pandas as pd

import fishlearn as fl

_ONE = r"""\b[a-z_]+=(?:'[^']*'|"[^"]*"|\[.*?\]\]|\[[^\]]*\]|\([^)]*\)|[\w.+-]*\w)"""
_KEYWORDS = re.compile(rf"{_ONE}(?:, {_ONE})*")
# These name a keyword without advising it.
_MENTIONS = re.compile(r"With design='shared', which|With heterogeneity='\w+' the")


def remedies(results):
    """Return the keywords of each remedy that any message names."""
    notes = [note for note in results.notes if not note.startswith("Columns:")]
    texts = [
        results.summary["message"],
        results.checks["advice"],
        results.total()["message"],
    ]
    text = _MENTIONS.sub("", " ".join([*pd.concat(texts).unique(), *notes]))
    calls = (
        ast.parse(f"f({found})", mode="eval").body for found in _KEYWORDS.findall(text)
    )
    found = (
        {k.arg: ast.literal_eval(k.value) for k in call.keywords} for call in calls
    )
    return list({repr(keywords): keywords for keywords in found}.values())


def follow(data, **keywords):
    """Follow every chain of remedies to its end, and return how many were tried.

    Each remedy must run, refuse no more groups, and not lead back along its chain.
    """
    done = set()

    def visit(keywords, chain, n_bad):
        results = fl.analyze(data, bootstrap=0, **keywords)
        summary = results.summary
        now_bad = (summary["status"] == "bad_data").sum()
        assert now_bad <= n_bad, f"{keywords} refuses a group, after {chain}"
        # The method that was chosen by default is the same when it is named.
        state = {name: value for name, value in keywords.items() if value is not None}
        state["method"] = sorted(set(summary["method"]))
        if "formula" in summary:
            state["formula"] = sorted(set(summary["formula"].dropna()))
        state = sorted(state.items())
        assert state not in chain, f"The advice goes in a circle: {[*chain, state]}"
        if repr(state) not in done:
            for remedy in remedies(results):
                visit(keywords | remedy, [*chain, state], now_bad)
            done.add(repr(state))

    visit(keywords, [], float("inf"))
    return len(done) - 1
