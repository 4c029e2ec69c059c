"""Rainflow counting beside pyLife's counters, on the same signals in one run. Needs the `bench` extra."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import butter, lfilter

from fatigue import DamageCounter, count_cycles, named_curve

SAMPLES = 2_000_000
CHANNELS = 20


def best_s(work: Callable[[], object]) -> float:
    """The fastest of five runs, after one that compiles."""
    times = []
    for _ in range(6):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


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
        ours_s = best_s(partial(count_cycles, signal))
        peer_s, peer = min(
            (best_s(partial(count_with_pylife, detector, signal)), detector)
            for detector in ("ThreePointDetector", "FourPointDetector")
        )
        print(
            f"Rainflow, {name}: {SAMPLES / ours_s / 1e6:.0f} million samples/s; "
            f"pyLife {peer}: {SAMPLES / peer_s / 1e6:.0f}; {peer_s / ours_s:.1f} times faster"
        )
    scoring_s = best_s(partial(score_in_chunks, np.ascontiguousarray(smooth.reshape(CHANNELS, -1).T)))
    print(f"Counting and scoring {CHANNELS} smooth channels: {scoring_s / SAMPLES * 1e9:.1f} ns a sample")


if __name__ == "__main__":
    main()
