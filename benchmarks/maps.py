"""How long `tourline up` takes to be ready with a map, beside a start with none in the same data folder."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.common import data_folder, table
from tests.support.osrm import with_programs
from tests.support.up import run_up


def start_s(data_dir, *arguments):
    began = time.perf_counter()
    with run_up(data_dir, *arguments):
        return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", type=Path, help="default: Monaco")
    parser.add_argument("--starts", type=int, default=3, help="of each kind, in turn")
    arguments = parser.parse_args()
    with_map = "--map", arguments.map or data_folder("osm") / "monaco.osm.pbf"
    with tempfile.TemporaryDirectory() as folder:
        data_dir = with_programs(Path(folder) / "data")
        start_s(data_dir)  # makes the database and compiles the solver
        first_s = start_s(data_dir, *with_map)
        pairs = [(start_s(data_dir), start_s(data_dir, *with_map)) for _ in range(arguments.starts)]
    none_s, again_s = map(statistics.median, zip(*pairs, strict=True))
    starts = {"No map": none_s, "First with the map": first_s, "Again with the same map": again_s}
    rows = [(name, f"{seconds:.1f}", f"{seconds / none_s:.2f}×") for name, seconds in starts.items()]
    print(table(["Start", "Seconds", "Ratio"], rows))


if __name__ == "__main__":
    main()
