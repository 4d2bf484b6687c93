"""Example 1 of Gritsuk, Plechystyy, Morozov, Loktikova and Shadura (ICST 2021), step by step."""

import numpy as np

from tourline.experiments.findings import Finding
from tourline.experiments.matrices import method_cost, nearest_neighbour_cost, optimal_cost
from tourline.solver.tsp.local_sequence import local_sequence
from tourline.solver.tsp.space import matrix_space

_COSTS = np.array(
    [
        [0, 3, 1, 7, 7, 1],
        [3, 0, 7, 7, 9, 9],
        [1, 10, 0, 7, 9, 1],
        [8, 7, 9, 0, 6, 6],
        [9, 7, 8, 1, 0, 1],
        [1, 9, 1, 1, 6, 0],
    ],
    dtype=float,
)


def example_1() -> Finding:
    rows = []
    for stops in range(2, len(_COSTS) + 1):
        tour, step_costs = local_sequence(matrix_space(_COSTS[:stops, :stops]))
        rows.append([str(stops), " ".join(str(stop + 1) for stop in tour), f"{step_costs[-1]:.0f}"])
    conclusion = (
        f"The method gives {method_cost(_COSTS):.0f}, nearest neighbour "
        f"{nearest_neighbour_cost(_COSTS):.0f}, and the optimum is {optimal_cost(_COSTS):.0f}."
    )
    return Finding("example-1", "Example 1", ["Stops placed", "Sequence", "Cost"], rows, conclusion)
