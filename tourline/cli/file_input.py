"""The FILE argument of `solve` and `submit`, and a flag for each of the file options."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import click
import msgspec

from tourline.formats import FileOptions
from tourline.model.errors import InvalidRequest

Command = TypeVar("Command", bound=Callable[..., Any])

_METAVARS = {
    "time_limit_s": "SECONDS",
    "start": "ID",
    "end": "ID",
    "time_zone": "ZONE",
    "default_time_zone": "ZONE",
}


def file_flags(command: Command) -> Command:
    """Add FILE and the flags. Values stay text, so that one reader judges them here and in an upload."""
    properties = msgspec.json.schema(FileOptions)["$defs"]["FileOptions"]["properties"]
    for name, schema in reversed(properties.items()):
        kind = next(each for each in schema.get("anyOf", [schema]) if each.get("type") != "null")
        settings: dict[str, Any]
        if "enum" in kind:
            settings = {"type": click.Choice(kind["enum"])}
        elif kind["type"] == "boolean":
            settings = {"flag_value": "true", "default": None}
        else:
            settings = {"metavar": _METAVARS.get(name, "TEXT" if kind["type"] == "string" else "NUMBER")}
        command = click.option(_flag(name), name, help=schema["description"], **settings)(command)
    return click.argument("file")(command)


@contextmanager
def given_options(flags: Mapping[str, str | None]) -> Iterator[dict[str, str]]:
    """Yield the options that were given, and reword an error about one of them to name its flag."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        yield given
    except InvalidRequest as error:
        for fault in error.errors:
            if (
                name := fault.pointer.removeprefix("/").removeprefix("options/").removeprefix("travel/")
            ) in given:
                raise InvalidRequest(f"{_flag(name)}: {fault.detail}") from None
        raise


def _flag(name: str) -> str:
    return "--" + name.removesuffix("_s").replace("_", "-")
