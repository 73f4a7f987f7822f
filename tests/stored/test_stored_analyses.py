import json

import pytest
from stored.analyses import CASES, TABLES, tables

STORED = json.loads(TABLES.read_text())


@pytest.mark.parametrize("name", CASES)
def test_the_tables_of_an_analysis_are_as_stored(name):
    for title, found in tables(*CASES[name]).items():
        for column, values in STORED[f"{name}: {title}"].items():
            expected = [
                pytest.approx(value, rel=1e-5, abs=1e-8)
                if isinstance(value, float)
                else value
                for value in values
            ]
            assert found[column] == expected, f"{title}: {column}"
