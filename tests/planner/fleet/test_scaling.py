import numpy as np
import pytest
from pyvrp.constants import MAX_VALUE

from tourline.model.intake import read_request
from tourline.planner.fleet.instance import build_fleet
from tourline.planner.network import Network
from tourline.solver.vrp.scaling import whole_numbers


def fleet_of(request):
    problem = read_request(request)
    return build_fleet(problem, Network(problem))


@pytest.mark.parametrize("seed", range(20))
def test_a_vehicle_has_room_for_a_stops_permits_exactly_where_it_is_allowed(seed):
    rng = np.random.default_rng(seed)
    vehicles = int(rng.integers(2, 40))
    fleet = fleet_of({"matrix": np.ones((30, 30)), "vehicles": [{}] * vehicles})
    allowed = rng.random((31, vehicles)) < rng.choice([0.05, 0.5, 0.97])
    whole = whole_numbers(fleet._replace(allowed=allowed))
    assert ((whole.demand[:, None] <= whole.capacity).all(axis=2) == allowed)[1:30].all()


def test_goods_on_board_two_hundred_vehicles_take_ten_kinds_of_load():
    fleet = fleet_of({"matrix": np.ones((201, 201)), "vehicles": [{}] * 200})
    assert whole_numbers(fleet._replace(allowed=np.eye(202, 200, k=-1, dtype=bool))).demand.shape[1] == 10


def test_a_vast_cost_neither_passes_the_limit_of_pyvrp_nor_flattens_small_ones():
    whole = whole_numbers(
        fleet_of({"matrix": [[0, 0.001, 1e12], [0.002, 0, 0.003], [0.004, 0.005, 0]], "vehicles": [{}, {}]})
    )
    assert whole.costs[1, 0] == 2 * whole.costs[0, 1] > 0
    assert 2 * len(whole.costs) * whole.costs.max() <= MAX_VALUE
