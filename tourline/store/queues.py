"""Which queue a job waits in."""

from tourline.model.problem import Problem
from tourline.store.signals import DEEP, QUICK

REPUBLISH_S = 30.0


def first_queue(problem: Problem) -> str:
    """Only what can have its first plan in a moment may hold up the quick queue."""
    count = len(problem.stops)
    if problem.lacks_roads or problem.to_look_up:
        return DEEP
    if problem.request.options.closure:
        return QUICK if count <= 400 else DEEP
    no_matrix = problem.metric and problem.is_tour and problem.request.options.method == "auto"
    return QUICK if count <= (10_000 if no_matrix else 1_000) else DEEP
