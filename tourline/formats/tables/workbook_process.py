"""A program that turns a workbook on standard input into JSON lines, within a memory cap.

calamine lays a sheet out as a full rectangle and aborts its process when that does not fit. A 2 KB
workbook with one far-away cell can ask for gigabytes, so it never runs in a process that matters.

Arguments: the memory cap and the most output, in bytes; then the sheet wanted, if any.
Output: `{"visible": names}`; `{"sheet": name}` before each sheet's `[row number, cells]` lines, or
`{"error": text}`; then `done`.
"""

import contextlib
import datetime
import io
import json
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def plain(cell: Any) -> Any:
    """Return a cell as a JSON value; times become text as a person would type them."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return (
            int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell if cell - cell == 0 else str(cell)
        )
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    return cell.isoformat() if isinstance(cell, datetime.date) else cell


def sheet_path(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    (link,) = (v for s in sheets if s.get("name") == sheet for k, v in s.items() if k.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (path,) = (posixpath.join("/xl", each.attrib["Target"]) for each in links if each.get("Id") == link)
    return path.lstrip("/")


def padding_styles(archive: zipfile.ZipFile) -> dict[str, int]:
    """Return the digits of each style whose number format is like `00000`."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {code.get("numFmtId"): code.get("formatCode", "") for code in styles.iterfind("{*}numFmts/*")}
    formats = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")]
    return {str(at): len(code) for at, code in enumerate(formats) if re.fullmatch("0{2,30}", code)}


def holds_errors(archive: zipfile.ZipFile, path: str) -> bool:
    """Search the bytes, which is far quicker than parsing them."""
    with archive.open(path) as file:
        window = b""
        while piece := file.read(1 << 20):
            window = window[-8:] + piece
            if b' t="e"' in window:
                return True
    return False


def unreported_cells(data: bytes, sheet: str) -> dict[int, list[tuple[int, int | str]]]:
    """Return, by row and column, what calamine leaves out of an xlsx sheet: digits, or an error's text.

    An id typed as 00123 is stored as 123 with a format. A failed formula, such as `#N/A`, would pass
    for an empty cell, and so for a stop with no demand or window.
    """
    found: dict[int, list[tuple[int, int | str]]] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        path, digits = sheet_path(archive, sheet), padding_styles(archive)
        if not digits and not holds_errors(archive, path):
            return {}
        for _, element in ElementTree.iterparse(archive.open(path)):
            if element.tag.endswith("}v"):
                continue  # its cell comes next, and may need it
            place = re.fullmatch(r"([A-Z]{1,3})(\d+)", element.get("r", ""))
            failed = element.get("t") == "e"
            if place and (lost := element.findtext("{*}v") if failed else digits.get(element.get("s", ""))):
                column = sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(place[1]))) - 1
                found.setdefault(int(place[2]), []).append((column, lost))
            element.clear()
    except (zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError):
        return {}  # another kind of workbook
    return found


def lines(data: bytes, wanted: str | None) -> Iterator[Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    yield {"visible": names}
    if wanted is not None:
        numbered = [name for number, name in enumerate(names, 1) if str(number) == wanted]
        chosen = [sheet.name for sheet in sheets if sheet.name.casefold() == wanted.casefold()] or numbered
        if not chosen:
            yield {
                "error": f"there is no sheet {wanted!r}; the workbook has {', '.join(map(repr, names[:20]))}"
            }
        names = chosen[:1]
    for name in names:
        yield {"sheet": name}
        unreported = unreported_cells(data, name)
        for number, cells in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
            if cells.count("") < len(cells):
                row = [plain(cell) for cell in cells]
                for column, lost in unreported.get(number, ()):
                    if column < len(row) and isinstance(lost, str):
                        row[column] = lost
                    elif column < len(row) and type(row[column]) is int:
                        row[column] = f"{row[column]:0{lost}}"
                yield [number, row]


def main() -> None:
    memory_bytes, room = int(sys.argv[1]), int(sys.argv[2])
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    write = sys.stdout.buffer.write
    try:
        for line in lines(sys.stdin.buffer.read(), sys.argv[3] if len(sys.argv) > 3 else None):
            room -= write(json.dumps(line, ensure_ascii=False, separators=(",", ":")).encode() + b"\n")
            if room < 0:
                sys.exit("output limit exceeded")
    except PasswordError:
        write(b'{"error": "the workbook is protected by a password; save a copy without one"}\n')
    write(b"done\n")


if __name__ == "__main__":
    main()
