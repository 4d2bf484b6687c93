"""A road table of any size, from calls that each fit the server's limits."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing

import numpy as np

from tourline.model.errors import PlanFailed
from tourline.model.road import OFF_ROAD_M, RoadTable
from tourline.travel.osrm_server import MAX_POINTS, Endpoint, RoadServer, TooBig

MAX_CELLS = 10_000  # what OSRM allows in one call unless told otherwise
PARALLEL_CALLS = 4

Block = tuple[range, range]  # rows and columns


class Interrupted(PlanFailed):
    """The caller asked to stop before the table was complete."""


def fetch_table(
    endpoint: Endpoint, coordinates: np.ndarray, known: RoadTable | None, interrupted: Callable[[], bool]
) -> RoadTable:
    """Return travel between all (lat, lon) rows, asking only about those after the ones `known` covers.

    `interrupted` is polled on the calling thread. Raises `PlanFailed` where the server does not help.
    """
    count, old = len(coordinates), 0 if known is None else len(known.off_road)
    table = RoadTable(np.empty((count, count)), np.empty((count, count)), np.zeros(count, dtype=bool))
    if known is not None:
        table.durations_s[:old, :old] = known.durations_s
        table.distances_m[:old, :old] = known.distances_m
        table.off_road[:old] = known.off_road
    new = range(old, count)
    if blocks := [*_blocks(new, range(count), MAX_CELLS), *_blocks(range(old), new, MAX_CELLS)]:
        with closing(RoadServer(endpoint)) as server:
            _in_parallel(_Filler(server, coordinates, table).fill, blocks, interrupted)

    missing = np.isnan(table.durations_s) | np.isnan(table.distances_m)
    missing |= table.off_road[:, None] | table.off_road
    for values in (table.durations_s, table.distances_m):
        np.maximum(values, 0.0, out=values)  # rounding can leave two points on one road just below zero
        values[missing] = np.inf
        np.fill_diagonal(values, 0.0)
    return table


def _blocks(rows: range, columns: range, cells: int) -> Iterator[Block]:
    """Tile a rectangle with blocks as near square as it allows: a call's work grows with its sides' sum."""
    if not rows or not columns:
        return
    side = math.isqrt(cells)
    short = min(len(rows), len(columns), side)
    long = min(cells // short, int(MAX_POINTS * side / math.isqrt(MAX_CELLS)) - short)
    height, width = (short, long) if len(rows) <= len(columns) else (long, short)
    for top in range(0, len(rows), height):
        for left in range(0, len(columns), width):
            yield rows[top : top + height], columns[left : left + width]


class _Filler:
    """Writes blocks into a table, and shrinks its calls once the server has refused one as too big."""

    def __init__(self, server: RoadServer, coordinates: np.ndarray, table: RoadTable) -> None:
        self._server = server
        self._coordinates = coordinates
        self._table = table
        self._cells = MAX_CELLS

    def fill(self, block: Block) -> None:
        waiting = [block]
        while waiting:
            cells = self._cells
            (rows, columns), *rest = _blocks(*waiting.pop(), cells)
            waiting += rest
            try:
                self._fetch(slice(rows.start, rows.stop), slice(columns.start, columns.stop))
            except TooBig:
                if len(rows) == len(columns) == 1:
                    raise
                self._cells = min(self._cells, max(1, cells // 2))
                waiting.append((rows, columns))

    def _fetch(self, rows: slice, columns: slice) -> None:
        answer = self._server.table(self._coordinates[rows], self._coordinates[columns])
        self._table.durations_s[rows, columns] = answer.durations  # null becomes NaN
        self._table.distances_m[rows, columns] = answer.distances
        # OSRM's own `radiuses` would refuse the whole call for one such stop, and name only the first.
        for stops, waypoints in ((rows, answer.sources), (columns, answer.destinations)):
            self._table.off_road[stops][[waypoint.distance > OFF_ROAD_M for waypoint in waypoints]] = True


def _in_parallel(fill: Callable[[Block], None], blocks: list[Block], interrupted: Callable[[], bool]) -> None:
    pool = ThreadPoolExecutor(PARALLEL_CALLS, thread_name_prefix="osrm")
    try:
        pending = {pool.submit(fill, block) for block in blocks}
        while pending:
            done, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
            for call in done:
                call.result()
            if pending and interrupted():
                raise Interrupted("stopped before the road travel times had all arrived")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
