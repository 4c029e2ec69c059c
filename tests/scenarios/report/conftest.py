import json
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stored(tmp_path):
    """A copy of a comparison on synthetic input, as format 1 wrote it. Never make this folder again."""
    return Path(shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "stored"))


@pytest.fixture
def study(stored):
    return json.loads((stored / "study.json").read_text())
