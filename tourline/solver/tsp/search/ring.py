"""A tour as an array that is changed by reversals, remembers them, and knows where it last changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tourline.solver.jit.integers import int64, uint64
from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.tsp.space import Tour

HEADING, FRONT, WAITING, LOGGED, WORK = range(5)
LOG_LENGTH = 4096


class Ring(NamedTuple):
    order: NDArray[np.uint32]
    position: NDArray[np.int32]
    queue: NDArray[np.uint32]  # circular: the nodes from which a move is still to be sought
    queued: NDArray[np.bool_]
    log: Tour  # the first position and the length of each reversal
    state: Tour  # HEADING is 1 or -1: the way in which the tour runs through `order`

    @classmethod
    def of(cls, tour: Tour) -> "Ring":
        size = len(tour)
        ring = cls(
            np.empty(size, np.uint32),
            np.empty(size, np.int32),
            np.empty(size, np.uint32),
            np.empty(size, np.bool_),
            np.empty((LOG_LENGTH, 2), np.int64),
            np.zeros(5, np.int64),
        )
        load(ring, tour)
        return ring

    def tour(self) -> Tour:
        return self.order[:: self.state[HEADING]].astype(np.int64)


@bare_kernel
def load(ring: Ring, tour: Tour) -> None:
    """Hold this tour, with every node waiting for a look."""
    for index in range(len(tour)):
        ring.order[index] = ring.queue[index] = tour[index]
        ring.position[tour[index]] = index
        ring.queued[index] = True
    ring.state[HEADING], ring.state[FRONT], ring.state[WAITING] = 1, 0, len(tour)


@bare_step
def wrap(index: int, size: int) -> int:
    """Return `index` modulo `size`, for one that is less than a lap out."""
    return index + (size if index < 0 else 0) - (size if index >= size else 0)


@bare_step
def place(ring: Ring, node: int) -> int:
    return int64(ring.position[uint64(node)])


@bare_step
def node_at(ring: Ring, index: int) -> int:
    return int64(ring.order[uint64(wrap(index, len(ring.order)))])


@bare_step
def beside(ring: Ring, node: int, way: int) -> int:
    return node_at(ring, place(ring, node) + way)


@bare_step
def steps_to(ring: Ring, origin: int, way: int, node: int) -> int:
    """Return how far along the ring a node lies from the position `origin`."""
    return wrap((place(ring, node) - origin) * way, len(ring.order))


@bare_step
def wake(ring: Ring, node: int) -> None:
    if not ring.queued[node]:
        ring.queued[node] = True
        ring.queue[wrap(ring.state[FRONT] + ring.state[WAITING], len(ring.queue))] = node
        ring.state[WAITING] += 1


@bare_step
def next_awake(ring: Ring) -> int:
    node = int64(ring.queue[ring.state[FRONT]])
    ring.queued[node] = False
    ring.state[FRONT] = wrap(ring.state[FRONT] + 1, len(ring.queue))
    ring.state[WAITING] -= 1
    return node


@bare_kernel
def _reverse(order: NDArray[np.uint32], position: NDArray[np.int32], low: int, count: int) -> None:
    size = len(order)
    high, left = wrap(low + count - 1, size), count // 2
    while left:
        run = min(left, size - low, high + 1)
        for step in range(run):
            i, j = uint64(low + step), uint64(high - step)
            a, b = order[i], order[j]
            order[i], order[j], position[a], position[b] = b, a, j, i
        low, high, left = wrap(low + run, size), wrap(high - run, size), left - run


@bare_kernel
def flip(ring: Ring, outside: int, first: int, last: int) -> None:
    """Reverse the path from `first` to `last` that leads away from `outside`, or the rest if shorter."""
    size, state = len(ring.order), ring.state
    way = 1 if beside(ring, outside, 1) == first else -1
    for node in (outside, first, last, beside(ring, last, way)):
        wake(ring, node)
    low, count = place(ring, first if way == 1 else last), steps_to(ring, place(ring, first), way, last) + 1
    if 2 * count > size:
        low, count = wrap(low + count, size), size - count
        state[HEADING] = -state[HEADING]
    _reverse(ring.order, ring.position, low, count)
    ring.log[state[LOGGED], 0], ring.log[state[LOGGED], 1] = low, count
    state[LOGGED] += 1
    state[WORK] += count >> 4


@bare_step
def undo(ring: Ring, heading: int) -> None:
    """Take back every logged reversal."""
    for entry in range(ring.state[LOGGED] - 1, -1, -1):
        _reverse(ring.order, ring.position, ring.log[entry, 0], ring.log[entry, 1])
    ring.state[HEADING] = heading
