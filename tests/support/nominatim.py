"""A real Nominatim on the map of Monaco, listening on loopback.

It needs Debian's `postgresql`, `postgresql-postgis`, `osm2pgsql` and `python3-icu`. Nominatim itself is
installed into .tools/, and its import, which takes a minute or two, is kept for the next run.
`python -m tests.support.nominatim` serves it until Ctrl-C.
"""

import contextlib
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

from tests.support.data import ROOT, shared
from tests.support.programs import unprivileged
from tests.support.service import free_port
from tests.support.waiting import eventually

VERSION = "5.3.3"
SYSTEM_PYTHON = "/usr/bin/python3"  # the one that has Debian's PyICU, which takes minutes to compile
NEEDS = "Nominatim needs: apt-get install postgresql postgresql-postgis osm2pgsql python3-icu"


def monaco_map():
    return Path(os.environ.get("OSRM_TEST_MAP") or shared("osm/monaco.osm.pbf"))


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed. {NEEDS}\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def _nominatim():
    folder = ROOT / ".tools" / f"nominatim-{VERSION}"
    if not (folder / "installed").exists():
        _run(SYSTEM_PYTHON, "-c", "import icu")
        _run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", "--system-site-packages", folder)
        packages = f"nominatim-db=={VERSION}", f"nominatim-api=={VERSION}", "falcon", "uvicorn"
        _run(sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--quiet", *packages)
        (folder / "installed").touch()
    return folder / "bin/nominatim"


def _postgres_programs():
    """The embedded Postgres has no PostGIS, so this is the system's."""
    with_postgis = sorted(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))
    if not with_postgis or not shutil.which("osm2pgsql"):
        raise RuntimeError(NEEDS)
    return Path("/usr/lib/postgresql", with_postgis[-1].parents[1].name, "bin")


@contextlib.contextmanager
def _postgres(cluster):
    """Run a cluster that only a socket in its own folder reaches. Postgres refuses to run as root."""
    programs, options = _postgres_programs(), {"cwd": "/"} | unprivileged()
    if not cluster.exists():
        cluster.mkdir(mode=0o700)
        os.chown(cluster, options.get("user", -1), options.get("group", -1))
        settings = "--username=nominatim", "--auth=trust", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"
        _run(programs / "initdb", "-D", cluster, *settings, **options)
    settings = "--listen_addresses=", f"--unix_socket_directories={cluster}", "--fsync=off", "--jit=off"
    command = [programs / "postgres", "-D", cluster, *settings]
    ready = [programs / "pg_isready", "--quiet", "--host", cluster]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            eventually(lambda: subprocess.run(ready).returncode == 0, 60, "Nominatim's Postgres")
            yield
        finally:
            process.send_signal(signal.SIGINT)


@contextlib.contextmanager
def run_nominatim():
    """Yield the server's URL, and its database's."""
    source, nominatim, port = monaco_map().resolve(), _nominatim(), free_port()
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:12]
    # Not under .tools/, which Postgres's own user may be unable to reach.
    project = Path(tempfile.gettempdir(), f"tourline-nominatim-{os.geteuid()}-{VERSION}-{digest}")
    imported, cluster = project / "imported", project / "postgres"
    if not imported.exists():
        shutil.rmtree(project, ignore_errors=True)
        project.mkdir()
    settings = {
        "NOMINATIM_DATABASE_DSN": f"pgsql:dbname=nominatim;user=nominatim;host={cluster}",
        "NOMINATIM_DATABASE_WEBUSER": "nominatim",
    }
    options = {"cwd": project, "env": os.environ | settings}
    with _postgres(cluster):
        if not imported.exists():
            # Without --offline, the import calls out to ask for the map's date.
            _run(nominatim, "import", "--osm-file", source, "--offline", "--no-partitions", **options)
            imported.touch()
        url, command = f"http://127.0.0.1:{port}", [nominatim, "serve", "--server", f"127.0.0.1:{port}"]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
        ) as process:

            def answers():
                if process.poll() is not None:
                    raise RuntimeError(f"`nominatim serve` ended with status {process.returncode}")
                with contextlib.suppress(httpx.TransportError):
                    return httpx.get(f"{url}/search?q=Monaco", trust_env=False).is_success

            try:
                eventually(answers, 120, "Nominatim to answer")
                yield url, f"postgresql://nominatim@/nominatim?host={cluster}"
            finally:
                process.terminate()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), run_nominatim() as (address, _):
        print(f"TOURLINE_GEOCODER=nominatim TOURLINE_GEOCODER_URL={address}", flush=True)
        signal.pause()
