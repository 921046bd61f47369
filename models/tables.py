"""Stock-point costs tabulated by load, in arrays that compiled code can read.

Loads are whole multiples of the demands' common unit. While that unit is coarse enough, each
load has its own cell and the table is exact. Otherwise a cell spans a range of loads, and there
are two tables: `estimating_tables` for heuristics and `bounding_tables` for proofs.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locinv.models.arrays import Floats, Ints
from locinv.models.cells import Cells, bounding_cells, estimating_cells, grid_shifts
from locinv.models.compiled import entry, inlined
from locinv.models.enclosure import bounding_lines, estimating_lines, typical_slope
from locinv.models.inventory.base import Options
from locinv.models.problem import Problem
from locinv.models.stock_point import StockPoint

CellLines = Callable[[StockPoint, Floats, Floats, Options, Options, float], tuple[Floats, Floats]]


class Tables(NamedTuple):
    """Stock point `product * n_dcs + dc` costs min(a + b × transport) + slope × load.

    The minimum runs over lines `start[first[point] + cell]` up to the next cell's start. A cell
    without lines is infeasible. Only lines that are best for some possible transport are kept.
    """

    weight: Ints
    """Product × retailer. A set's cell is its total weight >> shift."""
    shift: Ints
    """By stock point, as are the next four."""
    capacity: Ints
    """The largest total weight allowed; -1 where the stock point cannot be used."""
    unit: Floats
    """The load that one unit of weight stands for."""
    slope: Floats
    """Zero in an exact table. Otherwise taken out of `a`, so that cells err less."""
    first: Ints
    start: NDArray[np.int32]
    a: Floats
    b: Floats


@inlined
def point_cost(tables: Tables, point: int, weight: int, transport: float) -> float:
    """The cost in an exact or estimating table, without the fixed cost; inf if infeasible."""
    best = 0.0 if weight == 0 else np.inf
    if 0 < weight <= tables.capacity[point]:
        cell = tables.first[point] + (weight >> tables.shift[point])
        for line in range(tables.start[cell], tables.start[cell + 1]):
            best = min(best, tables.a[line] + tables.b[line] * transport)
        best += tables.slope[point] * tables.unit[point] * weight
    return best


def feasible_weights(tables: Tables) -> Ints:
    """Stock point × (least, greatest) positive weight that has a policy; zeros if none has."""
    ranges = np.zeros((len(tables.capacity), 2), dtype=np.int64)
    for point in np.flatnonzero(tables.capacity > 0):
        shift, capacity, first = tables.shift[point], tables.capacity[point], tables.first[point]
        cells = np.flatnonzero(np.diff(tables.start[first : first + (capacity >> shift) + 2]))
        cells = cells[(cells > 0) | (shift > 0)]
        if len(cells):
            ranges[point] = max(cells[0] << shift, 1), min((cells[-1] + 1 << shift) - 1, capacity)
    return ranges


def dearest_inventory(tables: Tables) -> Floats:
    """By stock point, at least the highest cost without transport in an estimating table."""
    dearest = tables.slope * tables.unit * np.maximum(tables.capacity, 0)
    for point in np.flatnonzero(tables.capacity > 0):
        first = tables.first[point]
        end = first + (tables.capacity[point] >> tables.shift[point]) + 1
        dearest[point] += tables.a[tables.start[first] : tables.start[end]].max(initial=0)
    return dearest


def tables_are_exact(problem: Problem) -> bool:
    """If so, the estimating and the bounding tables are the same, and hold true costs."""
    return not any(grid_shifts(problem))


def estimating_tables(
    problem: Problem, checkpoint: Callable[[], None] = lambda: None, coarser: int = 0
) -> Tables:
    """Near-true costs; whatever is feasible here is feasible. `checkpoint` may raise to stop."""
    shifts = enumerate(grid_shifts(problem))
    cells = [estimating_cells(problem, p, shift + coarser) for p, shift in shifts]
    return _tabulate(problem, cells, estimating_lines, checkpoint)


def bounding_tables(problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> Tables:
    """Costs never above the truth, with shift 0; the slope applies to the true load."""
    cells = [bounding_cells(problem, p, shift) for p, shift in enumerate(grid_shifts(problem))]
    return _tabulate(problem, cells, bounding_lines, checkpoint)


class _PointLines:
    """One stock point's part of a table, as it is filled."""

    def __init__(self, problem: Problem, p: int, k: int, cells: Cells) -> None:
        self.point = problem.stock_points[p, k]
        self.capacity = cells.capacity[k]
        self.counts = np.zeros((self.capacity >> cells.shift) + 1, dtype=np.int32)
        self.a: list[Floats] = []
        self.b: list[Floats] = []
        unit_costs = problem.unit_transport[p, k, problem.allowed[p, k]]
        self._cheapest, self._dearest = unit_costs.min(), unit_costs.max()
        self.slope = 0.0 if cells.is_exact else typical_slope(self.point, problem.demand[p])
        if cells.zero_spans is not None:
            self.add(np.array([0]), np.array([[-self.slope * cells.zero_spans]]), np.zeros((1, 1)))

    def add(self, cells: Ints, a: Floats, b: Floats, low: Any = 0.0, high: Any = 0.0) -> None:
        least, most = (
            np.zeros(len(a)) + low * self._cheapest,
            np.zeros(len(a)) + high * self._dearest,
        )
        counts, kept_a, kept_b = _lower_envelopes(
            a, np.require(b, requirements=["C", "W"]), least, most
        )
        self.counts[cells] = counts
        self.a.append(kept_a)
        self.b.append(kept_b)


def _tabulate(
    problem: Problem, grids: list[Cells], cell_lines: CellLines, checkpoint: Callable[[], None]
) -> Tables:
    parts: dict[int, _PointLines] = {}
    for p, cells in enumerate(grids):
        groups: dict[Hashable, list[_PointLines]] = defaultdict(list)
        for k in np.flatnonzero(cells.capacity >= 0).tolist():
            part = parts[p * problem.n_dcs + k] = _PointLines(problem, p, k, cells)
            key = problem.inventory.chain_key(part.point.site)
            groups[key, None if cells.is_exact else part.point.max_load].append(part)
        for group in groups.values():
            _fill(group, cells, cell_lines, checkpoint)
    return _pack(problem, grids, parts, checkpoint)


def _fill(
    group: list[_PointLines], cells: Cells, cell_lines: CellLines, checkpoint: Callable[[], None]
) -> None:
    """Tabulate stock points that share a chain, whose measures are computed once."""
    longest = max(group, key=lambda part: len(part.counts))
    leader, count = longest.point, np.searchsorted(cells.index, len(longest.counts))
    step = leader.chunk_size()
    for first in range(0, count, step):
        chunk = slice(first, min(first + step, count))
        index = cells.index[chunk]
        low = np.minimum(cells.low[chunk], leader.max_load)
        high = np.minimum(cells.high[chunk], leader.max_load)
        at_low = leader.options(low)
        at_high = at_low if cells.is_exact else leader.options(high)
        for part in group:
            checkpoint()
            if cells.is_exact:
                a, b = part.point.lines(low, at_low)
            else:
                a, b = cell_lines(part.point, low, high, at_low, at_high, part.slope)
            used = slice(np.searchsorted(index, len(part.counts)))
            part.add(index[used], a[used], b[used], low[used], high[used])


def _pack(
    problem: Problem,
    grids: list[Cells],
    parts: dict[int, _PointLines],
    checkpoint: Callable[[], None],
) -> Tables:
    n_points = problem.n_products * problem.n_dcs
    first, slope = np.zeros(n_points, dtype=np.int64), np.zeros(n_points)
    start = np.zeros(1 + sum(len(part.counts) for part in parts.values()), dtype=np.int32)
    n_lines = sum(int(part.counts.sum()) for part in parts.values())
    a, b = np.empty(n_lines), np.empty(n_lines)
    cell = 0
    for point in sorted(parts):
        checkpoint()
        part = parts.pop(point)
        first[point], slope[point] = cell, part.slope
        end = cell + len(part.counts)
        start[cell + 1 : end + 1] = start[cell] + np.cumsum(part.counts)
        if part.a:
            np.concatenate(part.a, out=a[start[cell] : start[end]])
            np.concatenate(part.b, out=b[start[cell] : start[end]])
        cell = end
    return Tables(
        weight=np.array([cells.weight for cells in grids]),
        shift=np.repeat([cells.shift for cells in grids], problem.n_dcs),
        capacity=np.concatenate([cells.capacity for cells in grids]),
        unit=np.repeat([cells.unit for cells in grids], problem.n_dcs),
        slope=slope,
        first=first,
        start=start,
        a=a,
        b=b,
    )


@entry
def _lower_envelopes(
    a: Floats, b: Floats, least: Floats, most: Floats
) -> tuple[Ints, Floats, Floats]:
    """Per row, the lines a + b·g that are lowest for some g from `least` to `most`."""
    counts = np.zeros(len(a), dtype=np.int64)
    kept_a, kept_b = np.empty(a.size), np.empty(a.size)
    kept = 0
    for row in range(len(a)):
        line, last, lowest, lowest_at_end = -1, -1, np.inf, np.inf
        for other in range(a.shape[1]):
            value = a[row, other] + b[row, other] * least[row]
            if value < lowest:
                line, lowest = other, value
            value = a[row, other] + b[row, other] * most[row]
            if value < lowest_at_end:
                last, lowest_at_end = other, value
        while line >= 0:
            kept_a[kept], kept_b[kept] = a[row, line], b[row, line]
            kept += 1
            counts[row] += 1
            if line == last:
                break
            successor, earliest = -1, most[row]
            for other in range(a.shape[1]):
                if b[row, other] < b[row, line]:
                    crossing = (a[row, other] - a[row, line]) / (b[row, line] - b[row, other])
                    if crossing < earliest:
                        successor, earliest = other, crossing
            line = successor
    return counts, kept_a[:kept].copy(), kept_b[:kept].copy()
