"""Roads around a search, for the library and the worker alike: tables before it, and lines after it."""

from collections.abc import Callable
from dataclasses import replace

from tourline.model.errors import PlanFailed
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.model.road import URL_SETTINGS
from tourline.settings import Settings
from tourline.travel.osrm import Endpoint, fetch_table, trace


def with_roads(problem: Problem, settings: Settings, should_stop: Callable[[], bool]) -> Problem:
    """Return the problem with a whole road table for each profile. Only what it lacks is fetched."""
    if not problem.lacks_roads:
        return problem
    roads = {
        profile: fetch_table(endpoint, problem.coordinates, problem.roads.get(profile), should_stop)
        for profile, endpoint in _endpoints(problem, settings).items()
    }
    return replace(problem, roads=roads)


def with_lines(plan: Plan, problem: Problem, settings: Settings) -> Plan:
    """Return the plan with the roads that its routes follow, if it is planned by road."""
    if not problem.by_road:
        return plan
    endpoints = _endpoints(problem, settings)
    return trace({each.id: endpoints[problem.profiles[each.profile]] for each in problem.fleet}, plan)


def _endpoints(problem: Problem, settings: Settings) -> dict[str, Endpoint]:
    for profile in problem.profiles:
        if not settings.road_url(profile):
            raise PlanFailed(f"travel by {profile} needs an OSRM server; set {URL_SETTINGS[profile]}")
    return {profile: Endpoint(settings.road_url(profile), profile) for profile in problem.profiles}
