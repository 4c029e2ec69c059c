import pickle

import numpy as np
import pytest
import rainflow

from fatigue import DamageCounter, SnCurve, life_years, named_curve

REFERENCE = SnCurve(23, 2e7, (3, 5))
STRESS_MPA = 8 * np.random.default_rng(2).normal(size=(3000, 3)).cumsum(axis=0)


def results(counter):
    largest = [counter.largest_cycles(channel) for channel in range(counter.channels)]
    return counter.damage().tolist(), counter.histogram()[1].tolist(), largest


def test_a_thousand_cycles_of_46_mpa_use_their_share_of_the_life():
    counter = DamageCounter(REFERENCE, 1)
    counter.add([0, 46] * 1000 + [0])
    assert counter.damage() == pytest.approx([1000 / 2.5e6])


@pytest.mark.parametrize("curve", [REFERENCE, named_curve("en-36"), SnCurve(30, 1e7, (3.5, 22))])
def test_damage_histogram_and_worst_cycles_follow_from_the_rainflow_package(curve):
    counter = DamageCounter(curve, 3)
    counter.add(STRESS_MPA)
    edges_mpa, histogram = counter.histogram()
    for channel in range(3):
        ranges, _, counts, starts, ends = np.array(list(rainflow.extract_cycles(STRESS_MPA[:, channel]))).T
        damage = counts / curve.cycles_to_failure(ranges)
        assert counter.damage()[channel] == pytest.approx(damage.sum(), rel=1e-12)
        expected = np.histogram(ranges.clip(*edges_mpa[[0, -1]]), edges_mpa, weights=counts)[0]
        assert histogram[channel].tolist() == expected.tolist()
        worst = np.column_stack([ranges, counts, damage, starts, ends])[np.argsort(-damage)[:50]]
        np.testing.assert_allclose(counter.largest_cycles(channel), worst, rtol=1e-12)


@pytest.mark.parametrize("chunk", [1, 7, 513])
def test_chunks_queries_and_pickling_change_nothing(chunk):
    whole, pieces = DamageCounter(REFERENCE, 3), DamageCounter(REFERENCE, 3)
    whole.add(STRESS_MPA[:1200])
    for start in range(0, 1200, chunk):
        pieces.add(STRESS_MPA[:1200][start : start + chunk])
        pieces.damage()
        pieces = pickle.loads(pickle.dumps(pieces))
    assert results(pieces) == results(whole)


def test_the_state_does_not_grow_with_the_record():
    counter, sizes = DamageCounter(REFERENCE, 3), []
    for _ in range(100):
        counter.add(STRESS_MPA)
        sizes.append(len(pickle.dumps(counter)))
    assert sizes[-1] < 1.1 * sizes[1]


def test_a_refused_chunk_leaves_the_counter_as_it_was():
    counter = DamageCounter(REFERENCE, 3)
    counter.add(STRESS_MPA)
    before = results(counter)
    with pytest.raises(ValueError, match="Sample 3001 of channel 2 is nan"):
        counter.add([[900, 900, 900], [0, 0, np.nan]])
    with pytest.raises(ValueError, match="shape"):
        counter.add(np.zeros((5, 2)))
    assert results(counter) == before


def test_no_samples_do_no_damage():
    counter = DamageCounter(REFERENCE, 2)
    assert (counter.damage().tolist(), counter.largest_cycles(1)) == ([0, 0], [])


def test_life_is_the_duration_over_the_damage():
    assert life_years(0.01, 365.25 * 86400) == pytest.approx(100)
    assert life_years(0.0, 3600) is None
    assert life_years(5e-324, 3600) is None
    with pytest.raises(ValueError, match="positive duration"):
        life_years(0.1, 0)
