"""The compiled loops of cycle counting and of Miner's sum.

They share one file because numba's disk cache does not notice a change in a callee that lives elsewhere.
A point is a row (value, sample); a cycle is a row (first value, second value, count, start, end).
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LOWEST_DECADE = -3
BINS_PER_DECADE = 10
_TILE = 512  # samples scanned at a time, so that a tile of all channels stays in the processor's cache


class Residue(NamedTuple):
    """What each channel's count must remember between chunks."""

    stack: Floats  # [channel, capacity, 2]: reversals whose cycles are still open
    depth: NDArray[np.int64]
    last: Floats  # the latest sample, which may yet turn out to be a reversal
    direction: NDArray[np.int64]  # +1 rising, -1 falling, 0 constant so far


class Tally(NamedTuple):
    """Each channel's score so far."""

    damage: Floats
    histogram: Floats  # [channel, bin]
    largest: Floats  # [channel, kept, 5]: range, count, damage, start, end, worst first


@njit(cache=True, nogil=True)
def _find_reversals(signal: Floats, first_sample: int, residue: Residue, channel: int, points: Floats) -> int:
    if first_sample == 0:
        residue.stack[channel, 0, 0] = residue.last[channel] = signal[0, channel]
        residue.stack[channel, 0, 1] = 0
        residue.depth[channel] = 1
    last, samples, start = residue.last[channel], signal.shape[0], 0
    if residue.direction[channel] == 0:
        while start < samples and signal[start, channel] == last:
            start += 1
        if start == samples:
            return 0
        residue.direction[channel] = 1 if signal[start, channel] > last else -1

    # Reversals are too irregular to predict, so every sample is written and only a reversal is kept.
    # Unsigned indices spare numba's test for a negative one.
    rising, found = residue.direction[channel] > 0, np.uint64(0)
    column, before = np.uint64(channel), first_sample + start - 1.0
    for row in range(np.uint64(start), np.uint64(samples)):
        value = signal[row, column]
        now_rising = (value > last) | (rising & (value == last))
        points[found, 0] = last
        points[found, 1] = before
        found += np.uint64(now_rising != rising)
        rising, last, before = now_rising, value, before + 1
    residue.last[channel] = last
    residue.direction[channel] = 1 if rising else -1
    return np.int64(found)  # type: ignore[return-value]


@njit(cache=True, nogil=True, inline="always")
def _record(cycles: Floats, row: int, stack: Floats, first: int, count: float) -> None:
    at, start, end = np.uint64(row), np.uint64(first), np.uint64(first + 1)
    cycles[at, 0] = stack[start, 0]
    cycles[at, 1] = stack[end, 0]
    cycles[at, 2] = count
    cycles[at, 3] = stack[start, 1]
    cycles[at, 4] = stack[end, 1]


@njit(cache=True, nogil=True)
def _close_cycles(points: Floats, residue: Residue, channel: int, cycles: Floats) -> int:
    """The three-point rule of ASTM E1049, section 5.4.4."""
    stack, depth, closed = residue.stack[channel], residue.depth[channel], 0
    for point in range(len(points)):
        value = points[point, 0]
        while depth >= 2:
            top = stack[np.uint64(depth - 1), 0]
            if abs(value - top) < abs(top - stack[np.uint64(depth - 2), 0]):
                break
            if depth == 2:
                _record(cycles, closed, stack, 0, 0.5)
                stack[0, 0], stack[0, 1] = stack[1, 0], stack[1, 1]
                depth = 1
            else:
                _record(cycles, closed, stack, depth - 2, 1.0)
                depth -= 2
            closed += 1
        stack[np.uint64(depth), 0] = value
        stack[np.uint64(depth), 1] = points[point, 1]
        depth += 1
    residue.depth[channel] = depth
    return closed


@njit(cache=True, nogil=True)
def count(signal: Floats, first_sample: int, residue: Residue, table: Floats, total: int) -> int:
    """Append the cycles that a chunk closes to the `total` columns (range, mean, count) of `table`."""
    points, cycles = np.empty((_TILE + 1, 2)), np.empty((residue.stack.shape[1], 5))
    for start in range(0, len(signal), _TILE):
        found = _find_reversals(signal[start : start + _TILE], first_sample + start, residue, 0, points)
        for cycle in range(_close_cycles(points[:found], residue, 0, cycles)):
            at = np.uint64(total)
            table[0, at] = abs(cycles[cycle, 0] - cycles[cycle, 1])
            table[1, at] = 0.5 * (cycles[cycle, 0] + cycles[cycle, 1])
            table[2, at] = cycles[cycle, 2]
            total += 1
    return total


@njit(cache=True, nogil=True)
def last_cycles(residue: Residue, channel: int, samples: int) -> Floats:
    """The cycles left if the record ended here. This uses the residue up, so pass a copy."""
    cycles = np.empty((residue.depth[channel] + 1, 5))
    if residue.direction[channel] == 0:
        return cycles[:0]
    end = np.empty((1, 2))
    end[0, 0], end[0, 1] = residue.last[channel], samples - 1
    closed = _close_cycles(end, residue, channel, cycles)
    for first in range(residue.depth[channel] - 1):
        _record(cycles, closed, residue.stack[channel], first, 0.5)
        closed += 1
    return cycles[:closed]


@njit(cache=True, nogil=True, inline="always")
def _power(base: float, exponent: float) -> float:
    if exponent > 16 or exponent != int(exponent):
        return base**exponent
    product = base
    for _ in range(int(exponent) - 1):
        product *= base
    return product


@njit(cache=True, nogil=True)
def score(cycles: Floats, curve: Floats, tally: Tally, channel: int) -> None:
    """Add cycles to the tally. `curve` is (knee range, knee cycles, two slopes, cut-off range)."""
    histogram, largest = tally.histogram[channel], tally.largest[channel]
    for cycle in range(len(cycles)):
        range_mpa, share = abs(cycles[cycle, 0] - cycles[cycle, 1]), cycles[cycle, 2]
        position = (math.log10(range_mpa) - LOWEST_DECADE) * BINS_PER_DECADE
        histogram[int(min(max(position, 0.0), len(histogram) - 1.0))] += share
        if range_mpa < curve[4]:
            continue
        slope = curve[2] if range_mpa >= curve[0] else curve[3]
        damage = share * _power(range_mpa / curve[0], slope) / curve[1]
        tally.damage[channel] += damage

        rank = len(largest) - 1
        if damage > largest[rank, 2]:
            while rank > 0 and damage > largest[rank - 1, 2]:
                for field in range(5):
                    largest[rank, field] = largest[rank - 1, field]
                rank -= 1
            largest[rank, 0], largest[rank, 1], largest[rank, 2] = range_mpa, share, damage
            largest[rank, 3], largest[rank, 4] = cycles[cycle, 3], cycles[cycle, 4]


@njit(cache=True, nogil=True)
def count_and_score(signal: Floats, first_sample: int, residue: Residue, curve: Floats, tally: Tally) -> None:
    """Count a chunk of every channel, and add the cycles that it closes to the tally."""
    points, cycles = np.empty((_TILE + 1, 2)), np.empty((residue.stack.shape[1], 5))
    for start in range(0, len(signal), _TILE):
        tile = signal[start : start + _TILE]
        for channel in range(signal.shape[1]):
            found = _find_reversals(tile, first_sample + start, residue, channel, points)
            closed = _close_cycles(points[:found], residue, channel, cycles)
            score(cycles[:closed], curve, tally, channel)
