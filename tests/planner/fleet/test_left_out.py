"""The sentences, word for word. Stops lie on a line, so that each figure can be checked by eye."""

import numpy as np
import pytest

import tourline


def reasons(places, stops, **request):
    matrix = np.abs(np.subtract.outer(places, places))
    plan = tourline.solve({"matrix": matrix, "stops": [{"id": "depot"}, *stops]} | request)
    return {out.stop: (out.reason, out.detail) for out in plan.unassigned}


def test_a_window_that_closes_too_soon_is_told_on_the_clock_of_starts_at():
    stop = {"id": "a", "window": ["2026-12-21T09:00:00+01:00", "2026-12-21T10:00:00+01:00"]}
    assert reasons([0, 8400], [stop], starts_at="2026-12-21T08:00:00+01:00")["a"] == (
        "window",
        "the earliest arrival is 10:20 and its window closes at 10:00; "
        "keeping its window open until 10:20 would let it in",
    )


def test_without_starts_at_a_time_is_also_given_in_the_seconds_of_the_request():
    found = reasons([0, 8400], [{"id": "a", "window": [32400, 36000]}], vehicles=[{"shift": [28800, 60000]}])
    assert "arrival is 10:20 (37200 s) and its window closes at 10:00 (36000 s)" in found["a"][1]


def test_the_earliest_arrival_counts_a_quicker_way_through_another_stop():
    request = {"matrix": [[0, 10, 500], [10, 0, 10], [10, 10, 0]], "stops": [{}, {}, {"window": [0, 15]}]}
    assert tourline.solve(request).unassigned[0].detail.startswith("the earliest arrival is 20 s ")


def test_a_stop_too_far_for_the_shift_names_the_shift_that_would_do():
    found = reasons([0, 600], [{"id": "a", "service_s": 100}], vehicles=[{"id": "van", "shift": [0, 1000]}])
    assert found["a"] == (
        "window",
        "service ends at 700 s at the earliest, and a vehicle must leave by 400 s to finish its route on "
        "time; ending the shift of vehicle 'van' at 1300 s would let it in",
    )


def test_a_load_too_great_names_its_kind_and_the_largest_vehicle():
    vehicles = [{"capacity": [10, 3]}, {"id": "lorry", "capacity": [10, 5]}]
    assert reasons([0, 1], [{"id": "a", "demand": [1, 9]}], vehicles=vehicles)["a"] == (
        "capacity",
        "needs 9 of load 2; the largest vehicle carries 5 of load 2; "
        "raising the capacity of vehicle 'lorry' to 9 of load 2 would let it in",
    )


def test_no_change_is_suggested_where_two_are_needed():
    stop = {"id": "a", "demand": 9, "skills": ["fridge"]}
    assert reasons([0, 1], [stop], vehicles=[{"capacity": 5}])["a"] == (
        "skills",
        "needs the skill 'fridge'; no vehicle has it",
    )


def test_a_stop_that_loses_on_priority_has_no_room():
    stops = [{"id": "a", "demand": 0.4}, {"id": "b", "demand": 0.3, "priority": 1}]
    assert reasons([0, 1, 900], stops, vehicles=[{"id": "van", "capacity": 0.5}]) == {
        "a": (
            "no_room",
            "needs 0.4; beside the stops served, no vehicle has room for more than 0.2; "
            "raising the capacity of vehicle 'van' to 0.7 would let it in",
        )
    }


def test_a_pair_is_left_out_whole():
    stops = [{"id": "from", "pickup_for": "to", "service_s": 50}, {"id": "to", "window": [0, 200]}]
    sentence = (
        "the earliest arrival at 'to' is 550 s and its window closes at 200 s; "
        "keeping the window of 'to' open until 550 s would let it in"
    )
    assert reasons([0, 300, 100], stops) == {
        "from": ("window", sentence),
        "to": ("window", f"left out with its pickup 'from': {sentence}"),
    }


@pytest.mark.parametrize(
    ("matrix", "sentence"),
    [
        ([[0, None], [1, 0]], "no way leads to it from a vehicle's start"),
        ([[0, 1], [None, 0]], "no way leads from it to a vehicle's end"),
    ],
)
def test_a_stop_cut_off_is_unreachable(matrix, sentence):
    [out] = tourline.solve({"matrix": matrix, "vehicles": [{}, {}]}).unassigned
    assert (out.reason, out.detail) == ("unreachable", sentence)


FORK = [[0, 1, 1], [1, 0, None], [1, None, 0]]


def test_a_stop_that_only_missing_arcs_keep_out_is_unreachable():
    plan = tourline.solve({"matrix": FORK, "stops": [{}, {"demand": 1}, {"priority": 1}]})
    assert [(out.stop, out.reason) for out in plan.unassigned] == [("1", "unreachable")]


def test_a_round_trip_from_anywhere_is_proven_over_every_start():
    cut_off = [[0, None, None], [None, 0, 1], [None, 1, 0]]
    request = {"matrix": cut_off, "vehicles": [{"shift": [0, 9]}]}
    assert tourline.solve(request).optimal
    plan = tourline.solve(request | {"start": "any"})
    assert (plan.optimal, [visit.stop for visit in plan.routes[0].visits]) == (True, ["1", "2", "1"])
