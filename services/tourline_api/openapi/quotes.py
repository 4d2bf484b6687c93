"""Describes the routes of `tourline_api.quotes`."""

from tourline_api.openapi.parts import Json

TYPES: tuple[type, ...] = ()


def paths() -> Json:
    return {}
