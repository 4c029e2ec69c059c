import numpy as np
import pytest

from plant.errors import InputError
from scenarios.signals import ReadOptions, open_source


@pytest.fixture
def read(tmp_path):
    """Write text, bytes or lines to `grid.csv`, and open it with the given options."""

    def write_and_open(contents, kind="frequency", **options):
        if not isinstance(contents, str | bytes):
            contents = "\n".join(contents) + "\n"
        path = tmp_path / "grid.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return open_source(path, kind, ReadOptions(**options))

    return write_and_open


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused. It always starts with the file's name."""

    def message(*arguments, **options):
        with pytest.raises(InputError, match=r"^\S*grid\.csv") as caught:
            read(*arguments, **options)
        return str(caught.value)

    return message


@pytest.fixture
def grid_hz():
    """Two minutes of a calm grid, one sample a second."""
    return np.round(50 + 0.001 * np.random.default_rng(0).normal(size=120).cumsum(), 3)
