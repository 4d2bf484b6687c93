"""Random cost matrices, and the costs of the tours that are compared on them."""

import math
from collections.abc import Callable

import numpy as np

from tourline.solver.budget import Budget
from tourline.solver.closure import closure
from tourline.solver.tsp.exact import prove
from tourline.solver.tsp.greedy import insertion_order, nearest_neighbour
from tourline.solver.tsp.local_sequence import local_sequence
from tourline.solver.tsp.space import matrix_space, measure

CHRISTOFIDES = 1.5, "Christofides' guarantee"


def _directed(rng: np.random.Generator, stops: int) -> np.ndarray:
    return rng.integers(1, 101, (stops, stops)).astype(float)


def _symmetric(rng: np.random.Generator, stops: int) -> np.ndarray:
    upper = np.triu(_directed(rng, stops), 1)
    return upper + upper.T


def _planar(rng: np.random.Generator, stops: int) -> np.ndarray:
    points = 1000 * rng.random((stops, 2))
    return np.ceil(np.linalg.norm(points[:, None] - points, axis=2))  # rounding up keeps it a metric


KINDS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "directed": _directed,
    "symmetric": _symmetric,
    "directed closure": lambda rng, stops: closure(_directed(rng, stops))[0],
    "symmetric closure": lambda rng, stops: closure(_symmetric(rng, stops))[0],
    "planar": _planar,
}


def method_cost(costs: np.ndarray, order: str = "given") -> float:
    space = matrix_space(costs)
    inserted = None if order == "given" else insertion_order(space, order)
    return float(local_sequence(space, inserted).step_costs[-1])


def nearest_neighbour_cost(costs: np.ndarray) -> float:
    space = matrix_space(costs)
    return measure(space, nearest_neighbour(space))[0]


def optimal_cost(costs: np.ndarray) -> float:
    proof = prove(costs, local_sequence(matrix_space(costs)).tour, Budget(math.inf))
    if not proof.optimal:
        raise ArithmeticError("the exact solver stopped without a proof")
    return proof.lower_bound
