"""Rainflow counting beside pyLife's counters, on the same signals in one run. Needs the `bench` extra."""

from collections.abc import Callable
from functools import partial
from timeit import timeit

import numpy as np
from scipy.signal import butter, lfilter

from fatigue import DamageCounter, count_cycles, named_curve

SAMPLES = 2_000_000
CHANNELS = 20
DETECTORS = ("ThreePointDetector", "FourPointDetector")


def best_s(*rivals: Callable[[], object]) -> list[float]:
    """Each one's fastest of 15 runs. They take turns, so that other load on the machine hits all alike."""
    return np.min([[timeit(rival, number=1) for rival in rivals] for _ in range(15)], axis=0).tolist()


def count_with_pylife(detector: str, signal: np.ndarray) -> None:
    from pylife.stress import rainflow

    getattr(rainflow, detector)(recorder=rainflow.LoopValueRecorder()).process(signal)


def score_in_chunks(stress_mpa: np.ndarray) -> None:
    counter = DamageCounter(named_curve("dnv-d"), CHANNELS)
    for start in range(0, len(stress_mpa), 4000):
        counter.add(stress_mpa[start : start + 4000])
    counter.damage()


def main() -> None:
    noise = np.random.default_rng(0).normal(size=SAMPLES)
    smooth = lfilter(*butter(4, 0.05), noise)
    signals = {"smooth, like a stress record": smooth, "random walk": noise.cumsum(), "white noise": noise}
    for name, signal in signals.items():
        peers = [partial(count_with_pylife, detector, signal) for detector in DETECTORS]
        ours_s, *peers_s = best_s(partial(count_cycles, signal), *peers)
        peer_s, peer = min(zip(peers_s, DETECTORS, strict=True))
        print(
            f"Rainflow, {name}: {SAMPLES / ours_s / 1e6:.0f} million samples/s; "
            f"pyLife {peer}: {SAMPLES / peer_s / 1e6:.0f}; {peer_s / ours_s:.1f} times faster"
        )
    (scoring_s,) = best_s(partial(score_in_chunks, np.ascontiguousarray(smooth.reshape(CHANNELS, -1).T)))
    print(f"Counting and scoring {CHANNELS} smooth channels: {scoring_s / SAMPLES * 1e9:.1f} ns a sample")


if __name__ == "__main__":
    main()
