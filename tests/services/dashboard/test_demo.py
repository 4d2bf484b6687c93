import pytest

import tourline
from tourline import demo

REQUESTS = {request["name"]: request for request in demo.requests()}


@pytest.mark.parametrize("name", REQUESTS)
def test_each_example_is_routed_without_warnings_and_only_the_oversized_order_is_left_out(name):
    plan = tourline.solve(REQUESTS[name] | {"options": {"seed": 1, "max_iterations": 200, "time_limit_s": 1}})
    left_out = [(stop.name, stop.reason) for stop in plan.unassigned]
    assert left_out == ([("Science Park canteen", "capacity")] if "vehicles" in REQUESTS[name] else [])
    assert plan.warnings == []
