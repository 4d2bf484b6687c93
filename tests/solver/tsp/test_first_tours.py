"""The constructions, beside the paper's steps written out in plain Python."""

import itertools

import numpy as np
import pytest

from tests.support.jobs import EXAMPLE_1
from tests.support.oracles import MATRICES
from tourline.solver.tsp.greedy import insertion_order, nearest_neighbour
from tourline.solver.tsp.local_sequence import local_sequence
from tourline.solver.tsp.space import matrix_space, point_space

WHOLE_KINDS = [
    "whole",
    "ties and zeros",
    "huge",
    "huge and close",
    "huge or tiny",
    "roads",
    "shared places",
]


def by_the_paper(costs, order):
    tour = [order[1], order[0]]
    for stop in order[2:]:
        arcs = zip([tour[-1], *tour], tour, strict=False)
        detours = [costs[tail, stop] + costs[stop, head] - costs[tail, head] for tail, head in arcs]
        tour.insert(detours.index(min(detours)), stop)
    return tour


def matrices(kind):
    """Sizes fall on both sides of the kernel's blocks of 64."""
    rng = np.random.default_rng(0)
    for stops in (2, 3, 7, 63, 64, 65, 130):
        costs = MATRICES[kind](rng, stops).astype(float)
        yield from (costs, np.maximum(costs, costs.T))


def test_example_1_costs_what_the_paper_says_after_each_step():
    costs = np.array([[cost or 0 for cost in row] for row in EXAMPLE_1], dtype=float)
    assert local_sequence(matrix_space(costs)).step_costs.tolist() == [6, 11, 20, 23, 21]
    assert (local_sequence(matrix_space(costs[:3, :3])).tour + 1).tolist() == [2, 3, 1]


@pytest.mark.parametrize("kind", WHOLE_KINDS)
@pytest.mark.parametrize("name", ["given", "nearest", "farthest", "random"])
def test_the_kernel_takes_the_papers_steps_in_any_order_ties_included(kind, name):
    for costs in matrices(kind):
        space = matrix_space(costs)
        order = insertion_order(space, name, seed=1)
        assert sorted(order) == list(range(len(costs)))
        assert local_sequence(space, order).tour.tolist() == by_the_paper(costs, order.tolist())


@pytest.mark.parametrize(("name", "choose"), [("nearest", min), ("farthest", max)])
def test_an_order_takes_the_stop_nearest_to_or_farthest_from_those_before(name, choose):
    for costs in matrices("whole"):
        apart, order = np.minimum(costs, costs.T), [0]
        while rest := [stop for stop in range(len(costs)) if stop not in order]:
            order.append(choose(rest, key=apart[order].min(axis=0).__getitem__))
        assert insertion_order(matrix_space(costs), name).tolist() == order


@pytest.mark.parametrize("kind", WHOLE_KINDS)
def test_nearest_neighbour_gives_a_tie_to_the_earliest_stop(kind):
    for costs in matrices(kind):
        tour = [0]
        while rest := [stop for stop in range(len(costs)) if stop not in tour]:
            tour.append(min(rest, key=costs[tour[-1]].__getitem__))
        assert nearest_neighbour(matrix_space(costs)).tolist() == tour


@pytest.mark.parametrize("stops", [2, 64, 150])
def test_one_unequal_pair_anywhere_makes_costs_directed(stops):
    costs = np.add.outer(np.arange(stops), np.arange(stops)).astype(float)
    costs[-1, -1] = np.nan
    assert matrix_space(costs).symmetric
    for cell in itertools.permutations({0, 1, stops // 2, stops - 2, stops - 1}, 2):
        changed = costs.copy()
        changed[cell] += 1
        assert not matrix_space(changed).symmetric


def test_points_give_the_tour_of_their_matrix():
    points = np.random.default_rng(0).integers(0, 50, (200, 2)).astype(float)
    costs = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
    assert local_sequence(point_space(points, "euc_2d")).tour.tolist() == by_the_paper(costs, range(200))
