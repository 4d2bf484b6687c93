"""The search behind `auto`: local-sequence tours, improved by chains of moves and bred by edge assembly."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from tourline.solver.budget import Budget
from tourline.solver.jit.random_numbers import new_dice
from tourline.solver.tsp.greedy import insertion_order
from tourline.solver.tsp.local_sequence import local_sequence
from tourline.solver.tsp.search.candidates import Candidates, find_candidates
from tourline.solver.tsp.search.descent import search_ring
from tourline.solver.tsp.search.lin_kernighan import new_chain
from tourline.solver.tsp.search.near_insertion import random_sequence
from tourline.solver.tsp.search.ring import Ring
from tourline.solver.tsp.search.schedule import Schedule
from tourline.solver.tsp.search.tree import MOST_SCANNED, is_vast, tree_order
from tourline.solver.tsp.search.twins import find_twins, with_twins
from tourline.solver.tsp.space import Space, Tour, matrix_space, point_space

_FEWEST_NODES = 8  # what a kick needs
_POLISH_DEPTH = 5
_POLISH_WORK = 100_000


def first_tour(space: Space, kept: Tour, seed: int, give_up: Callable[[], bool]) -> Tour:
    """Insert every other node into the round trip `kept`; among very many points, beside near ones only."""
    if is_vast(space) and 2 * len(kept) < space.size:
        nodes = tree_order(space)
        return nodes[random_sequence(space.subset(nodes), Candidates.empty(space.size, 0), new_dice(seed))]
    numbered = (kept == np.arange(len(kept))).all()
    order = None if numbered else insertion_order(space, "given", head=kept)
    return local_sequence(space, order, len(kept), give_up).tour


def polish(space: Space, tour: Tour, seed: int) -> Tour:
    """Return a good tour of a few dozen nodes in a fraction of a millisecond, for a proof to start from."""
    found = find_candidates(space, Budget(math.inf)) if space.size >= _FEWEST_NODES else None
    if found is None:
        return tour
    ring = Ring.of(tour)
    search_ring(
        space, found.near, ring, *new_chain(_POLISH_DEPTH), new_dice(seed), space.size // 2, _POLISH_WORK
    )
    return ring.tour()


def improve(space: Space, tour: Tour, budget: Budget, seed: int) -> Iterator[Tour]:
    """Yield better and better tours until the budget ends or the search has converged."""
    if space.size < _FEWEST_NODES or budget.over():
        return
    twins = find_twins(space)
    if twins is not None:
        # Visiting twins in a row is best only where costs obey the triangle inequality, so kicks follow.
        stand_ins = np.flatnonzero(twins == np.arange(space.size))
        merged = stand_ins.searchsorted(tour[twins[tour] == tour])
        for better in _search(space.subset(stand_ins), merged, budget.share(0.9), seed):
            tour = with_twins(stand_ins[better], twins)
            yield tour
        if not space.has_matrix:
            return
    yield from _search(space, tour, budget, seed, populations=twins is None)


def _search(space: Space, tour: Tour, budget: Budget, seed: int, populations: bool = True) -> Iterator[Tour]:
    if space.size < _FEWEST_NODES or budget.over():
        return
    nodes = np.arange(space.size)
    if is_vast(space):
        nodes = tree_order(space)
        space, tour = space.subset(nodes), nodes.argsort()[tour]
    if found := find_candidates(space, budget):
        for better in Schedule(space, found, tour, budget, seed).run(populations):
            yield nodes[better]


def warm_search(stops: float, proof_only: bool) -> None:
    """Compile or load the kernels for so many stops; with `proof_only`, just those of `polish`."""
    _warm_polish()
    if not proof_only:
        _warm_breeding()
    if stops > MOST_SCANNED - 2:
        _warm_tree()


@functools.cache
def _warm_polish() -> None:
    polish(matrix_space(np.ones((_FEWEST_NODES, _FEWEST_NODES))), np.arange(_FEWEST_NODES), 0)


@functools.cache
def _warm_breeding() -> None:
    places = np.arange(56).clip(0, 47)  # directed, wide enough to be priced, and with a crowd of twins
    costs = np.random.default_rng(0).random((48, 48)) * (1 - np.eye(48))
    list(improve(matrix_space(costs[places][:, places]), np.arange(56), Budget(math.inf, 33), 0))


@functools.cache
def _warm_tree() -> None:
    tree_order(point_space(np.eye(3, 2), "euclidean"))
