"""A search's result before the evaluator has made a plan of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tourline.model.evaluation.evaluator import Orders
from tourline.model.vehicles import Timing


@dataclass(frozen=True)
class Draft:
    """Its arrays must not change after it is offered: it may be evaluated later."""

    orders: Orders  # by vehicle id, as `evaluator.evaluate` takes them
    method: str
    left_out: Mapping[int, tuple[str, str]] = field(default_factory=dict)  # stop: reason and sentence
    lower_bound: float | None = (
        None  # on the travel cost of the whole plan, history included, without fixed costs
    )
    optimal: bool = False
    timings: Mapping[str, Timing] = field(default_factory=dict)  # only in a working day
