"""Where a quantity on a grid changes sign."""

from collections import defaultdict

import numpy as np

from plant.compiled import Array

_Corner = tuple[int, int]
_Edge = tuple[_Corner, _Corner]


def zero_lines(x: Array, y: Array, values: Array) -> list[list[list[float]]]:
    """Lines of [x, y] along which `values`, with a row for each y, is zero. Cells with NaN are left out."""
    links: dict[_Edge, list[_Edge]] = defaultdict(list)
    for row, column in np.ndindex(len(y) - 1, len(x) - 1):
        if np.isnan(values[row : row + 2, column : column + 2]).any():
            continue
        corners = [(row, column), (row, column + 1), (row + 1, column + 1), (row + 1, column)]
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        crossed = [(min(a, b), max(a, b)) for a, b in sides if (values[a] < 0) != (values[b] < 0)]
        for one, other in zip(crossed[::2], crossed[1::2], strict=True):
            links[one].append(other)
            links[other].append(one)

    def crossing(edge: _Edge) -> list[float]:
        a, b = edge
        share = values[a] / (values[a] - values[b])
        return [float(x[a[1]] + share * (x[b[1]] - x[a[1]])), float(y[a[0]] + share * (y[b[0]] - y[a[0]]))]

    lines = []
    for edge in sorted(links, key=lambda edge: len(links[edge])):  # Open lines first, from their ends.
        line = [edge]
        while links[line[-1]]:
            line.append(links[line[-1]].pop())
            links[line[-1]].remove(line[-2])
        if len(line) > 1:
            lines.append([crossing(edge) for edge in line])
    return lines
