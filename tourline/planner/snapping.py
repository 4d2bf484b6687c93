"""What to tell a dispatcher about stops that the road server had to move onto a road."""

from tourline.model.errors import PlanFailed, quoted
from tourline.model.problem import Problem
from tourline.model.road import OFF_ROAD


def require_ends_on_roads(problem: Problem) -> None:
    """Name the real cause, rather than report every other stop as unreachable."""
    if not problem.roads:
        return
    stuck = [
        [at for at in (*each.head, each.end) if at is not None and problem.road(each.profile).off_road[at]]
        for each in problem.fleet
    ]
    if all(stuck):
        name = quoted(problem.ids[stuck[0][0]])
        raise PlanFailed(f"the route must start at, pass or end at stop {name}, which is {OFF_ROAD}")


def why_off_road(problem: Problem, stop: int) -> str | None:
    """Return why no vehicle can reach a stop, if the cause is its distance from the roads."""
    if problem.roads and all(road.off_road[stop] for road in problem.roads.values()):
        return f"It is {OFF_ROAD}."
    return None
