"""Files that take another way through the real server than through the library."""

import gzip
import io
import json
import math

import openpyxl
import pytest

ROWS = [["name", "x", "y"], ["a", 0, 0], ["b", 30, 0], ["c", 30, 40]]


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


FILES = {
    "xlsx": workbook(),
    "gzip": gzip.compress("\n".join(",".join(map(str, row)) for row in ROWS).encode()),
    "list with NaN": json.dumps([dict(zip(ROWS[0], row, strict=True), note=math.nan) for row in ROWS[1:]]),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("as_form", [True, False])
def test_a_small_file_is_read_and_solved(service, kind, as_form):
    sent = {"files": {"file": ("stops", FILES[kind])}} if as_form else {"content": FILES[kind]}
    answer = service.http.post("/v1/jobs?wait=60", **sent)
    assert answer.status_code == 200, answer.text
    assert answer.json()["plan"]["cost"] == 30 + 40 + 50
