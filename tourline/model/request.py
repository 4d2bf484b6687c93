"""What a caller sends. These types are the library's arguments, the API's schema and the stored form."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

ANY = "any"
DEFAULT_PROFILE = "default"
MAX_COST = 1e12
MAX_WINDOWS = 32

Method = Literal["auto", "local_sequence", "exact", "nearest_neighbour"]
Order = Literal["given", "nearest", "farthest", "random"]
Metric = Literal["euc_2d", "ceil_2d", "att", "geo", "man_2d", "max_2d"]

Id = Annotated[str, Meta(min_length=1, max_length=200)] | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Label = Annotated[str, Meta(max_length=1000)]
Amount = Annotated[float, Meta(ge=0, le=MAX_COST)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Planar = Annotated[float, Meta(ge=-1e11, le=1e11)]
Load = Amount | Annotated[list[Amount], Meta(min_length=1, max_length=16)]
Time = Annotated[float, Meta(ge=0, le=1e15)] | Annotated[str, Meta(max_length=64)]
Span = Annotated[list[Time], Meta(min_length=2, max_length=2)]
Spans = Annotated[list[Span], Meta(min_length=1, max_length=MAX_WINDOWS)]
Skills = Annotated[list[Label], Meta(max_length=64)]


def doc(text: str) -> Meta:
    return Meta(description=text)


class Strict(Struct, forbid_unknown_fields=True, omit_defaults=True, repr_omit_defaults=True):
    pass


class Stop(Strict, kw_only=True):
    """A place to visit."""

    id: Annotated[Id | None, doc('Default: its position, from "0". An integer becomes its text.')] = None
    name: Label | None = None
    address: Annotated[Label | None, doc("Its street address, looked up if it has no coordinates.")] = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Planar | None = None
    y: Planar | None = None
    data: Annotated[dict[str, Any] | None, doc("Anything of yours; it comes back on the visit.")] = None
    service_s: Annotated[Amount | None, doc("Time spent here.")] = None
    window: Annotated[Span | None, doc("Earliest and latest start of service, both inclusive.")] = None
    windows: Annotated[Spans | None, doc("In place of `window`: service starts inside one of them.")] = None
    demand: Annotated[Load | None, doc("Carried from the vehicle's start; a list for several kinds.")] = None
    pickup_for: Annotated[Id | None, doc("The stop to which `demand`, picked up here, is taken.")] = None
    skills: Annotated[Skills | None, doc("What its vehicle must have.")] = None
    priority: Annotated[int, Meta(ge=0, le=100, description="Who is served when not everything fits.")] = 0


class Vehicle(Strict, kw_only=True):
    """One vehicle and its limits."""

    id: Annotated[Id | None, doc('Default: its position, from "0".')] = None
    start: Annotated[Id | None, doc("Default: the request's.")] = None
    end: Annotated[Id | None, doc("Default: the request's, or else the vehicle's own start.")] = None
    capacity: Load | None = None
    shift: Annotated[Span | None, doc("When it may set out, and when it must have finished.")] = None
    skills: Skills | None = None
    fixed_cost: Annotated[Amount, doc("Added to the cost if the vehicle serves a stop.")] = 0
    profile: Annotated[Label | None, doc("By road: car (the default), bicycle or foot.")] = None


class Travel(Strict, kw_only=True):
    """How coordinates become costs."""

    source: Literal["straight_line", "osrm"] = "straight_line"
    minimize: Annotated[
        Literal["distance", "duration"] | None, doc("Default: distance in a straight line, duration by road.")
    ] = None
    speed_kmh: Annotated[float, Meta(ge=0.01, le=1e6)] | None = None
    metric: Annotated[Metric | None, doc("A TSPLIB distance rule for x and y.")] = None


class Options(Strict, kw_only=True):
    """How to search."""

    method: Method = "auto"
    order: Annotated[Order, doc("The order in which `local_sequence` inserts stops.")] = "given"
    closure: Annotated[bool, doc("Let a leg pass through other stops where that is cheaper.")] = False
    time_limit_s: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    seed: Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | None = None
    max_iterations: Annotated[int, Meta(ge=0, le=2**53)] | None = None
    move_cost: Annotated[
        Amount | None,
        doc("On a change, what moving a stop to another vehicle must save. Default: a mean leg."),
    ] = None


class Request(Strict, kw_only=True):
    """A routing problem: stops, a matrix of costs, or both."""

    name: Annotated[Label | None, doc("A label, for people.")] = None
    stops: list[Stop] = field(default_factory=list)
    matrix: Annotated[Any, doc("Row i, column j: the cost from stop i to stop j. null: no such arc.")] = None
    start: Annotated[Id | None, doc('A stop\'s id, or "any". Default: the first stop.')] = None
    end: Annotated[Id | None, doc('A stop\'s id, or "any". Default: the start, a round trip.')] = None
    vehicles: Annotated[list[Vehicle], Meta(min_length=1)] | None = None
    starts_at: Annotated[Label | None, doc("Time zero, in RFC 3339. With it, times may be RFC 3339 too.")] = (
        None
    )
    time_zone: Annotated[Label | None, doc("An IANA name, for clock times in exports and pages.")] = None
    travel: Travel = field(default_factory=Travel)
    options: Options = field(default_factory=Options)
    callback_url: Annotated[str, Meta(max_length=2000)] | None = None


class AddedStop(Stop, kw_only=True):
    """A stop added on the road. In a matrix job it brings its costs."""

    inbound: Annotated[dict[str, Amount | None] | None, doc("Cost from each stop, by id.")] = None
    outbound: Annotated[dict[str, Amount | None] | None, doc("Cost to each stop, by id.")] = None


class Correction(Strict, kw_only=True):
    """Where a stop really is. The account remembers it for the stop's address."""

    stop: Id
    lat: Latitude
    lon: Longitude


class KnownAddress(Strict, kw_only=True):
    """Where an address is, for all later jobs of the account."""

    address: Label
    lat: Latitude
    lon: Longitude


class Change(Strict, kw_only=True):
    """What happened on the road."""

    visited: Annotated[list[Id], doc("Stops just served, in the order driven.")] = field(default_factory=list)
    next: Annotated[list[Id] | None, doc("Stops that must follow, in order. Replaces earlier pins.")] = None
    add: list[AddedStop] = field(default_factory=list)
    remove: list[Id] = field(default_factory=list)
    correct: list[Correction] = field(default_factory=list)
    vehicle: Annotated[Id | None, doc("Whose `visited` and `next` these are, in a fleet.")] = None
    now_s: Annotated[Time | None, doc("The current time.")] = None
    if_revision: Annotated[int | None, doc("Refuse the change unless the job is at this revision.")] = None
