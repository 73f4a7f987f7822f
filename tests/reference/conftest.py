"""Real surveys and peers' results, which are not ours to distribute."""

import json
import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    if not (folder := os.environ.get("FISHLEARN_REFERENCE")):
        pytest.skip("FISHLEARN_REFERENCE is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def data(reference):
    return reference / "data"


@pytest.fixture(scope="session")
def peers(reference):
    cases = json.loads((reference / "reference" / "peers.json").read_text("utf-8"))
    return {case["id"]: case for case in cases}
