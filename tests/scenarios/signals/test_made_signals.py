import pickle

import numpy as np
import pytest
from scipy.signal import welch

from plant.errors import InputError
from scenarios.signals import array_source, open_source, synthetic_frequency


def test_synthetic_values_depend_only_on_the_seed_and_the_time():
    time_s = np.arange(0, 25_000, 0.37)
    whole = synthetic_frequency(25_000, seed=3).sample(time_s)
    longer = pickle.loads(pickle.dumps(synthetic_frequency(3e7, seed=3)))
    windows = [longer.sample(window) for window in np.array_split(time_s, 7)[::-1]]
    assert np.concatenate(windows[::-1]).tolist() == whole.tolist()
    assert abs(np.corrcoef(whole, synthetic_frequency(25_000, seed=4).sample(time_s))[0, 1]) < 0.5


def test_synthetic_frequency_is_a_quiet_grid_with_no_seams():
    source = synthetic_frequency(86_400, nominal_hz=60)
    values = source.sample(np.arange(864_000) / 10)
    assert values.mean() == pytest.approx(60, abs=0.005)
    assert 0.015 < values.std() < 0.025
    assert np.abs(np.diff(values)).max() < 6 * np.diff(values).std()
    assert source.value_range[0] < values.min() < values.max() < source.value_range[1]
    assert source.synthetic
    assert "synthetic" in source.description


def test_synthetic_spectrum_is_within_a_factor_of_two_of_the_recordings(shared):
    def bands(source, duration_s):
        frequency_hz, density = welch(source.sample(np.arange(0, duration_s, 0.1)), 10, nperseg=4096)
        return [
            density[abs(frequency_hz / centre - 1) < 0.3].mean() for centre in (0.01, 0.03, 0.1, 0.3, 1, 3)
        ]

    real = [bands(open_source(shared / f"recordings/europe-{x}-100ms.csv", "frequency"), 1798) for x in "abc"]
    assert np.abs(np.log2(bands(synthetic_frequency(20_000), 20_000) / np.mean(real, axis=0))).max() < 1


def test_an_array_starts_at_zero_and_is_held_beyond_its_ends():
    source = array_source([5, 15], [50, 49.8], "a ramp", nominal_hz=50)
    assert source.sample([-1, 5, 99]) == pytest.approx([50, 49.9, 49.8])
    assert (source.duration_s, source.value_range, source.clock(0)) == (10, (49.8, 50), None)
    assert source.fingerprint != array_source([5, 15], [50, 49.7], "a ramp", nominal_hz=50).fingerprint


@pytest.mark.parametrize(
    ("time_s", "values"), [([0], [1]), ([0, 1], [1]), ([0, 0], [1, 2]), ([0, 1], [1, np.nan])]
)
def test_an_array_that_is_no_signal_is_refused(time_s, values):
    with pytest.raises(InputError, match=r"^my step: "):
        array_source(time_s, values, "my step")


@pytest.mark.parametrize("arguments", [(0,), (np.nan,), (np.inf,), (10, -1)])
def test_an_impossible_synthetic_signal_is_refused(arguments):
    with pytest.raises(InputError, match="synthetic"):
        synthetic_frequency(*arguments)
