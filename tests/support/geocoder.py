"""A geocoder on loopback that replays a real Nominatim's answers, counts its calls, and fails on request.

With REAL_NOMINATIM=1, as under `make test-geocoder`, it relays calls to a real one and records them.
"""

import contextlib
import json
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import httpx

from tests.support.nominatim import run_nominatim

# By address. The answers are © OpenStreetMap contributors, under the ODbL 1.0.
RECORDED = Path(__file__).with_name("nominatim_answers.json")
IS_REAL = bool(os.environ.get("REAL_NOMINATIM"))


def house(number, lat, lon):
    """An answer in Nominatim's form, for tests that need more addresses than Monaco's map has."""
    found = {"lat": str(lat), "lon": str(lon), "place_rank": 30, "display_name": f"House {number}"}
    return 200, [found | {"address": {"house_number": str(number)}}]


class Geocoder(ThreadingHTTPServer):
    """Set `override` to a function from an address to (status, body[, headers]), or to None to pass it on."""

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.url = answer, f"http://127.0.0.1:{self.server_port}"
        self.settings = {"geocoder": "nominatim", "geocoder_url": self.url}
        self.reset()

    def reset(self):
        self.asked, self.times, self.calls, self.override = [], [], [], lambda _: None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        query = urlsplit(self.path).query
        fields = dict(parse_qsl(query))
        address = fields.get("q") or fields.get("text") or fields.get("address")
        self.server.calls.append(self)
        self.server.asked.append(address)
        self.server.times.append(time.monotonic())
        status, body, *headers = self.server.override(address) or self.server.answer(address, self.path)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serve(answer):
    with Geocoder(answer) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextlib.contextmanager
def run_geocoder():
    answers, unrecorded = json.loads(RECORDED.read_text()), []

    def replay(address, _):
        if address not in answers:
            unrecorded.append(address)
        return (200, answers[address]) if address in answers else (404, b"")

    if not IS_REAL:
        with serve(replay) as server:
            yield server
        assert not unrecorded, f"run `make test-geocoder` to record the answers to {unrecorded}"
        return

    with run_nominatim() as (url, _), httpx.Client(base_url=url, trust_env=False, timeout=30) as http:

        def relay(address, path):
            response = http.get(path)
            if response.status_code == 200:  # each import numbers its places anew
                answers[address] = [place | {"place_id": 0} for place in response.json()]
            return response.status_code, response.content

        with serve(relay) as server:
            yield server
    lines = (json.dumps({key: answers[key]}, ensure_ascii=False)[1:-1] for key in sorted(answers))
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
