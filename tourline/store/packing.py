"""The stored form of a problem: a JSON document, and its matrices as packed arrays in NumPy's file format."""

import io
from dataclasses import fields

import msgspec
import numpy as np

from tourline.model.place import Place
from tourline.model.plan import Notice
from tourline.model.problem import Problem, VehicleState
from tourline.model.request import Request
from tourline.model.road import DEFAULT_ROAD_PROFILE, RoadTable

_NO_ARC = np.iinfo(np.uint32).max


class Document(msgspec.Struct, omit_defaults=True):
    request: Request  # without its matrix
    vehicle_states: dict[str, VehicleState] = msgspec.field(default_factory=dict, name="journeys")
    now_s: float | None = None
    warnings: tuple[Notice, ...] = ()
    places: dict[str, Place] = {}


_decode = msgspec.json.Decoder(Document).decode


def pack_document(problem: Problem) -> bytes:
    request = msgspec.structs.replace(problem.request, matrix=None)
    document = Document(request, problem.vehicle_states, problem.now_s, problem.warnings, problem.places)
    return msgspec.json.encode(document)


def pack_costs(matrix: np.ndarray | None) -> bytes | None:
    """Whole costs that fit take four bytes each; all others take eight."""
    if matrix is None:
        return None
    small = np.empty(matrix.shape, dtype="<u4")
    for first in range(0, len(matrix), 128):
        rows, packed = matrix[first : first + 128], small[first : first + 128]
        packed[:] = np.minimum(rows, _NO_ARC)
        if not np.where(packed == _NO_ARC, rows == np.inf, rows == packed).all():
            return _pack(matrix)
    return _pack(small)


def pack_roads(roads: dict[str, RoadTable]) -> bytes | None:
    """The names of the profiles come first, and then each one's arrays."""
    if not roads:
        return None
    return _pack(np.array(list(roads)), *(array for road in roads.values() for array in vars(road).values()))


def _unpack_roads(packed: bytes) -> dict[str, RoadTable]:
    stream = io.BytesIO(packed)
    first = np.load(stream)
    if first.dtype.kind != "U":  # release 0.1 stored one table, with no name
        return {DEFAULT_ROAD_PROFILE: RoadTable.of(first, np.load(stream), np.load(stream))}
    return {name: RoadTable(*(np.load(stream) for _ in fields(RoadTable))) for name in first.tolist()}


def unpack(revision: int, document: bytes, costs: bytes | None = None, road: bytes | None = None) -> Problem:
    stored = _decode(document)
    if costs is not None:
        packed = np.load(io.BytesIO(costs))
        stored.request.matrix = packed.astype(np.float64, copy=False)
        if packed.dtype.kind == "u":
            stored.request.matrix[packed == _NO_ARC] = np.inf
    roads = {} if road is None else _unpack_roads(road)
    return Problem(
        stored.request, revision, stored.vehicle_states, stored.now_s, stored.warnings, roads, stored.places
    )


def _pack(*arrays: np.ndarray) -> bytes:
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()
