"""`tourline solve`: plan in this process, with no service."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import click

from tourline.cli.file_input import file_flags, given_options
from tourline.cli.map_input import map_flag, prepared_region
from tourline.cli.output import deliver, output_flags, refuse_overwrite
from tourline.cli.progress import lookup_text, progress_line, progress_text
from tourline.formats import EXPORTS, read_bytes, read_file, read_options
from tourline.library import solve_problem
from tourline.model.addresses import require_geocoder
from tourline.model.errors import InvalidRequest
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.planner.run import Hooks
from tourline.settings import Settings


@click.command()
@output_flags("plan")
@map_flag
@file_flags
def solve(file: str, as_json: bool, out: Path | None, map_path: Path | None, **flags: str | None) -> None:
    """Plan the stops in FILE here, with no service.

    FILE is a stop list, a matrix, a TSPLIB file or a JSON request; - reads standard input.
    Ctrl-C ends the search and gives the best plan so far.
    """
    refuse_overwrite(file, out)
    settings = Settings.from_env()
    problem = _read_by_road(file, flags, settings) if map_path else _read(file, flags, settings)
    doing = "Fetching road travel times" if problem.by_road else "Loading the solver"
    with (
        _with_map(map_path, problem, settings) as settings,
        progress_line(f"{doing} (the first run on a machine also compiles)") as show,
    ):
        search = _Search(show)
        plan = search.run(problem, settings)
    if search.stopping:
        click.echo("Stopped early; this is the best plan so far.", err=True)
    deliver(plan, plan if as_json else None, out, lambda extension: EXPORTS[extension].write(plan, problem))


def _read(file: str, flags: Mapping[str, str | None], settings: Settings) -> Problem:
    with given_options(flags) as given:
        options, limits = read_options(given), settings.limits
        if file == "-":
            return read_bytes(sys.stdin.buffer.read(limits.body_bytes + 1), None, options, limits)
        return read_file(file, options, limits)


def _read_by_road(file: str, flags: Mapping[str, str | None], settings: Settings) -> Problem:
    if flags["source"] not in (None, "osrm"):
        raise InvalidRequest(f"--map plans by road, so it cannot go with --source {flags['source']}")
    try:
        return _read(file, {**flags, "source": "osrm"}, settings)
    except InvalidRequest as error:
        if str(error).startswith("--source:"):
            raise InvalidRequest(str(error).replace("--source", "--map", 1)) from None
        raise


@contextlib.contextmanager
def _with_map(map_path: Path | None, problem: Problem, settings: Settings) -> Iterator[Settings]:
    """Serve a map, if there is one, for the profiles of the problem; yield the settings that lead to it."""
    if map_path is None:
        yield settings
        return
    from tourline.local.road_servers import serving

    require_geocoder(problem, bool(settings.geocoder_id))  # before a map takes minutes to prepare
    region = prepared_region(map_path, settings.data_dir, problem.profiles)
    with serving(region, problem.profiles) as urls:
        yield Settings.from_env({**os.environ, **urls})


class _Search:
    """The first Ctrl-C asks the search to finish. A second, or one before any plan, does not wait for it."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._best: Plan | None = None
        self.stopping = False

    def run(self, problem: Problem, settings: Settings) -> Plan:
        hooks = Hooks(on_plan=self._take, should_stop=lambda: self.stopping, interval_s=0.2)
        previous = signal.signal(signal.SIGINT, self._interrupt)
        try:
            return solve_problem(problem, hooks, settings, lambda lookup: self._show(lookup_text(lookup)))
        except KeyboardInterrupt:
            if self._best is None:
                raise
            return self._best
        finally:
            signal.signal(signal.SIGINT, previous)

    def _take(self, plan: Plan, _: object) -> None:
        self._best = plan
        self._show(progress_text(plan))

    def _interrupt(self, *_: object) -> None:
        at_once, self.stopping = self.stopping or self._best is None, True
        if at_once:
            raise KeyboardInterrupt
