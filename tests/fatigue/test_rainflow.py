from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from fatigue import CycleCounter, count_cycles


def rows(cycles):
    return sorted(np.column_stack(cycles).tolist())


def oracle(signal):
    return sorted(list(cycle[:3]) for cycle in rainflow.extract_cycles(signal) if cycle[0] > 0)


def test_the_example_of_astm_e1049():
    ranges, _, counts = count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    totals = Counter()
    for size, count in zip(ranges, counts, strict=True):
        totals[size] += count
    assert totals == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize("signal", [[], [3.0], [3.0, 3.0], [3.0] * 1000])
def test_a_signal_that_never_moves_has_no_cycle(signal):
    assert rows(count_cycles(signal)) == []


def test_two_different_samples_are_one_half_cycle():
    assert rows(count_cycles([1, 4])) == [[3, 2.5, 0.5]]


def test_flat_tops_and_peaks_at_the_ends_count_once():
    assert rows(count_cycles([5, 5, 0, 0, 2, 2, 1, 1, 5])) == [[1, 1.5, 1], [5, 2.5, 0.5], [5, 2.5, 0.5]]


@given(st.lists(st.integers(-4, 4).map(float), max_size=60))
def test_signals_full_of_ties_match_the_rainflow_package(signal):
    assert rows(count_cycles(signal)) == oracle(signal)


@pytest.mark.parametrize("shape", ["noise", "walk", "ringing down", "ringing up"])
def test_long_signals_match_the_rainflow_package(shape):
    noise = np.random.default_rng(1).normal(size=70_000)
    ringing = np.arange(1.0, 70_001) * (-1) ** np.arange(70_000)
    signal = {
        "noise": noise,
        "walk": noise.cumsum().round(),
        "ringing down": np.append(ringing[::-1], 1e6),  # every reversal stays open until the last sample
        "ringing up": ringing,
    }[shape]
    assert rows(count_cycles(signal)) == oracle(signal.tolist())


@given(st.lists(st.lists(st.integers(-4, 4), max_size=8), max_size=10))
def test_chunks_give_the_cycles_of_the_whole(chunks):
    counter, found = CycleCounter(), []
    for chunk in chunks:
        found += rows(counter.add(chunk))
        counter.residue()
    assert sorted(found + rows(counter.residue())) == rows(
        count_cycles([x for chunk in chunks for x in chunk])
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_beside_a_peak_is_refused(bad):
    with pytest.raises(ValueError, match="Sample 2 is"):
        count_cycles([0, 9, bad, 0])


def test_a_table_is_not_a_signal():
    with pytest.raises(ValueError, match="one dimension"):
        count_cycles(np.zeros((3, 2)))
