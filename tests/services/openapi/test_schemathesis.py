"""Generated requests, valid and invalid, against a real service and its own OpenAPI document.

SCHEMATHESIS_FLAGS makes the run longer or different, as in "--max-examples 200 --seed 2".
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

FLAGS = [
    *("--seed", "1", "--max-examples", "10", "--phases", "examples,fuzzing", "--workers", "1"),
    *("--generation-database", "none", "--suppress-health-check", "all", "--no-color"),
    *("--request-timeout", "90", "--max-redirects", "0"),
    *("--exclude-path", "/v1/events"),  # it never ends
    # A request can fit the schema and still make no sense, such as a start that is not among the stops.
    *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
]


def without_webhooks(node):
    """Drop `callback_url` from the document, or the service would call whatever address was generated."""
    if isinstance(node, dict):
        return {name: without_webhooks(value) for name, value in node.items() if name != "callback_url"}
    if isinstance(node, list):
        kept = (item for item in node if not (isinstance(item, dict) and item.get("name") == "callback_url"))
        return [without_webhooks(item) for item in kept]
    return node


def test_every_answer_is_as_the_openapi_document_says(start_service, tmp_path):
    service = start_service(workers={"quick": "quick"})
    document = without_webhooks(service.http.get("/openapi.json").json())
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    command = [sys.executable, "-m", "schemathesis.cli", "run", "openapi.json", "--url", service.url, *FLAGS]
    hooks = {"SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("hooks.py")), "SERVICE_URL": service.url}
    run = subprocess.run(
        [*command, *os.environ.get("SCHEMATHESIS_FLAGS", "").split()],
        cwd=tmp_path,
        env=os.environ | hooks | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    assert int(re.search(r"(\d+) generated", run.stdout)[1]) > 100
