"""The best plan of a tiny working day, by trying everything. It shares no code with Tourline.

Requests have whole numbers, one kind of load, one pair of matrices, and the depot as stop 0.
"""

import functools
import itertools
import math


def best_plan(request):
    """Return the least (prizes lost, burden, cost). The burden is 0 where the objective is the cost."""
    stops, vehicles = request["stops"], request["vehicles"]
    partner = {at: int(stop["pickup_for"]) for at, stop in enumerate(stops) if "pickup_for" in stop}
    partner |= {delivery: pickup for pickup, delivery in partner.items()}

    @functools.cache
    def cheapest(vehicle, share):
        return min(route_cost(request, vehicle, calls) for calls in _routes(vehicles[vehicle], share))

    point = len(stops) if request["options"].get("serve") == "priority" else 1
    plans = []
    for holders in itertools.product(range(len(vehicles) + 1), repeat=len(stops) - 1):
        *shares, out = (
            tuple(stop for stop, holder in enumerate(holders, start=1) if holder == each)
            for each in range(len(vehicles) + 1)
        )
        if any(holders[one - 1] != holders[other - 1] for one, other in partner.items()):
            continue
        optional = [any("skip_cost" in stops[each] for each in (at, partner.get(at, at))) for at in out]
        cost = sum(cheapest(at, share) for at, share in enumerate(shares) if share)
        burden = {"vehicles": sum(map(bool, shares)), "balance_stops": max(map(len, shares))}
        if cost < math.inf:
            skipped = sum(stops[at].get("skip_cost", 0) for at in out)
            lost = sum(
                point * stops[at].get("priority", 0) + 1
                for at, free in zip(out, optional, strict=True)
                if not free
            )
            plans.append((lost, burden.get(request["options"].get("objective"), 0), cost + skipped))
    return min(plans)


def _routes(vehicle, share):
    for order in itertools.permutations(share):
        for gaps in itertools.product([(), (0,)][: 1 + ("reload" in vehicle)], repeat=len(order) - 1):
            yield [stop for call, gap in zip(order, (*gaps, ()), strict=True) for stop in (call, *gap)]


def route_cost(request, number, calls):
    vehicle, stops = request["vehicles"][number], request["stops"]
    path = [0, *calls, 0]
    places = [stops[at]["location"] for at in path]
    metres = sum(request["matrices"]["default"]["distances"][a][b] for a, b in itertools.pairwise(places))
    trips = [list(trip) for is_stop, trip in itertools.groupby(calls, bool) if is_stop]
    if (
        sum(map(len, trips)) > vehicle.get("max_stops", math.inf)
        or metres > vehicle.get("max_distance_m", math.inf)
        or len(trips) > vehicle.get("reload", {}).get("max_trips", math.inf)
        or any(stops[at].get("vehicle", number) != number for at in calls)
        or max(loads := _loads(stops, trips)) > vehicle.get("capacity", 1e9)
    ):
        return math.inf
    ready = [max(stops[at].get("ready_s", 0) for at in trip) for trip in trips]
    rates = vehicle.get("rates", {"per_km": 1000})
    travel = rates["per_km"] * metres / 1000
    if costs := request["matrices"]["default"].get("costs"):
        travel, rates = (
            sum(costs[a][b] for a, b in itertools.pairwise(places)),
            rates | {"per_driving_hour": 0},
        )
    work = sum(_work(vehicle, stops[before], stops[at]) for before, at in itertools.pairwise(path) if at)
    travel += rates.get("per_work_hour", 0) * work / 3600
    first = max(vehicle["shift"][0], ready[0])
    flexible = "max_duration_s" in vehicle or rates.get("per_hour")
    # A vehicle does not set out late so as to miss a break.
    closings = [_windows(each)[-1][1] for each in vehicle.get("breaks", [])]
    last = min([first + 45 * bool(flexible), *(time for time in closings if time >= first)])
    times = (
        late
        + (rates.get("per_driving_hour", 0) * driving + rates.get("per_hour", 0) * (ends - leaves)) / 3600
        for leaves in range(first, last + 1)
        for ends, driving, late in _days(request, vehicle, path, leaves, leaves > first, ready[1:], loads)
        if ends <= vehicle["shift"][1]
        and ends - leaves <= vehicle.get("max_duration_s", math.inf)
        and driving <= vehicle.get("max_driving_s", math.inf)
    )
    return vehicle.get("fixed_cost", 0) + travel + min(times, default=math.inf)


def _loads(stops, trips):
    """Return the load on each leg; inf where a pair is the wrong way round."""
    fetched, loads = {}, []
    for trip in trips:
        load = sum(fetched.values()) + sum(
            stops[at].get("demand", 0) for at in trip if "pickup_for" not in stops[at]
        )
        for at in trip:
            loads.append(load)
            if "pickup_for" in stops[at]:
                load += fetched.setdefault(int(stops[at]["pickup_for"]), stops[at].get("demand", 0))
            else:
                load -= fetched.pop(at, stops[at].get("demand", 0))
            load += stops[at].get("collect", 0)
        loads.append(load)
    return [math.inf] if fetched else loads


def _work(vehicle, before, stop):
    service, setup = (
        stop.get(f"{name}_by_type", {}).get(vehicle.get("type"), stop.get(name, 0))
        for name in ("service_s", "setup_s")
    )
    return service + setup * (stop["location"] != before["location"])


def _windows(record):
    return record.get("windows") or [record.get("window", [0, math.inf])]


def _days(request, vehicle, path, leaves, comes_late, ready, loads):
    """Yield the end, the driving and the price of lateness of every timetable that leaves then."""
    stops, breaks, ready = request["stops"], vehicle.get("breaks", []), iter(ready)
    rest_s = vehicle.get("rest", {}).get("duration_s", math.inf)
    owed = frozenset(
        at for at, each in enumerate(breaks) if each.get("required") or _windows(each)[-1][1] >= leaves
    )
    days, held = {(leaves if comes_late else vehicle["shift"][0], 0, 0, owed, 0)}, leaves
    for position, (before, at) in enumerate(itertools.pairwise(path), start=2):
        stop, reached = stops[at], set()
        usual = request["matrices"]["default"]["durations"][stops[before]["location"]][stop["location"]]
        windows = [list(each) for each in _windows(stop)]
        due, windows[-1][1] = windows[-1][1], windows[-1][1] + stop.get("max_late_s", 0)
        work = _work(vehicle, stops[before], stop) if at else vehicle.get("reload", {}).get("service_s", 0)
        for clock, driven, driving, owed, late in days:
            start = clock, 0 if held - clock >= rest_s else driven, driving, owed
            for arrival, now, *rest in _legs(
                request, vehicle, start, held, usual / vehicle.get("speed_factor", 1), loads[position - 2]
            ):
                if position == len(path):
                    if all(
                        _windows(breaks[b])[-1][1] >= now and not breaks[b].get("required") for b in rest[2]
                    ):
                        yield now, rest[1], late
                elif (begins := next((max(now, a) for a, b in windows if now <= b), None)) is not None:
                    price = late + max(0, begins - due) * stop.get("late_cost_per_hour", 0) / 3600
                    reached.add((begins + work, rest[0] * (begins - arrival < rest_s), *rest[1:], price))
        days, held = _undominated(reached), 0 if at else next(ready, 0)


def _undominated(days):
    def beats(one, other):
        return one != other and one[3] <= other[3] and all(one[at] <= other[at] for at in (0, 1, 2, 4))

    return {day for day in days if not any(beats(other, day) for other in days)}


def _legs(request, vehicle, start, held, usual, load):
    """Drive second by second, pausing at any moment, and yield each way to stand at the door."""
    breaks, rest = (
        vehicle.get("breaks", []),
        vehicle.get("rest", {"after_driving_s": math.inf, "duration_s": math.inf}),
    )
    seen, waiting = set(), [(*start, usual, None)]
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        clock, driven, driving, owed, left, arrival = state
        if arrival is None and not left and clock >= held:
            arrival = clock
        for at in (at for at in owed if load <= breaks[at].get("max_load", math.inf)):
            for opens, closes in _windows(breaks[at]):
                if clock <= closes and (opens <= clock or arrival is not None):
                    long = breaks[at]["duration_s"] >= rest["duration_s"]
                    ends = max(clock, opens) + breaks[at]["duration_s"]
                    waiting.append((ends, driven * (not long), driving, owed - {at}, left, arrival))
        if driven and "rest" in vehicle and (arrival is not None or driven == rest["after_driving_s"]):
            waiting.append((clock + rest["duration_s"], 0, driving, owed, left, arrival))
        step = math.floor(clock) + 1 - clock
        if arrival is not None:
            yield arrival, clock, driven, driving, owed
        elif clock < held:
            waiting.append((clock + step, driven, driving, owed, left, None))
        elif driven < rest["after_driving_s"]:
            speed = [
                1,
                *(each["speed_factor"] for each in request.get("traffic", []) if each["from_s"] <= clock),
            ][-1]
            step = min(step, left / speed, rest["after_driving_s"] - driven)
            waiting.append((clock + step, driven + step, driving + step, owed, left - step * speed, None))
