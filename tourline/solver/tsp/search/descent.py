"""Local search: make moves until none gains, then kick the tour and keep the outcome unless it is worse."""

from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.jit.random_numbers import Dice, roll
from tourline.solver.tsp.search.candidates import Candidates
from tourline.solver.tsp.search.lin_kernighan import lin_kernighan
from tourline.solver.tsp.search.ring import (
    HEADING,
    LOG_LENGTH,
    LOGGED,
    WAITING,
    WORK,
    Ring,
    beside,
    flip,
    next_awake,
    node_at,
    undo,
)
from tourline.solver.tsp.search.segment_swap import swap_segments
from tourline.solver.tsp.space import Costs, Space, Tour, cost

_KICK_SPAN = 50


@bare_kernel
def search_ring(
    space: Space, near: Candidates, ring: Ring, chain: Tour, gains: Costs, dice: Dice, kicks: int, work: int
) -> int:
    """Finish the descent, then try up to `kicks` kicks; return how many were tried.

    Pauses after about `work` units of some 20 ns, with nodes still waiting if the descent is unfinished.
    """
    state = ring.state
    state[WORK], tried, kicked, heading, gained = 0, 0, False, 0, 0.0
    while kicked or state[WORK] < work:
        if not kicked:
            state[LOGGED] = 0
        if state[WAITING]:
            node = next_awake(ring)
            state[WORK] += 1
            if state[LOGGED] + len(chain) + 3 < LOG_LENGTH:
                gained += _move(space, near, ring, node, chain, gains)
        elif kicked:
            kicked = False
            if gained < 0:
                undo(ring, heading)
        elif tried < kicks:
            tried, kicked, heading = tried + 1, True, state[HEADING]
            gained = _double_bridge(space, ring, dice)
        else:
            break
    return tried


@bare_step
def _move(space: Space, near: Candidates, ring: Ring, node: int, chain: Tour, gains: Costs) -> float:
    for side in range(2 if space.symmetric else 1):
        way = ring.state[HEADING] * (1 - 2 * side)
        gain = 0.0
        if space.symmetric:
            gain = lin_kernighan(space, near, ring, beside(ring, node, way), -way, chain, gains)
        if gain == 0:
            gain = swap_segments(space, near, ring, node, way)
        if gain > 0:
            return gain
    return 0.0


@bare_step
def _double_bridge(space: Space, ring: Ring, dice: Dice) -> float:
    """Put three short segments in the opposite order, which no single move undoes; return the gain."""
    size, way = len(ring.order), ring.state[HEADING]
    span = min(_KICK_SPAN, (size - 2) // 3)
    i = roll(dice, size)
    j = i + way * (1 + roll(dice, span))
    k = j + way * (1 + roll(dice, span))
    m = k + way * (1 + roll(dice, span))
    a, b, c, d = node_at(ring, i), node_at(ring, j), node_at(ring, k), node_at(ring, m)
    a2, b2, c2, d2 = beside(ring, a, way), beside(ring, b, way), beside(ring, c, way), beside(ring, d, way)
    flip(ring, a, a2, d)
    flip(ring, a, d, c2)
    flip(ring, d, c, b2)
    flip(ring, c, b, a2)
    removed = cost(space, a, a2) + cost(space, b, b2) + cost(space, c, c2) + cost(space, d, d2)
    return removed - (cost(space, a, c2) + cost(space, d, b2) + cost(space, c, a2) + cost(space, b, d2))
