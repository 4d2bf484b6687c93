"""An OpenStreetMap extract as the user gave it: its format, and a digest of its content."""

import bz2
import contextlib
import hashlib
import shutil
import stat
from dataclasses import dataclass
from pathlib import Path

from tourline.model.errors import InvalidRequest

_HEAD_BYTES = 4096
_MISTAKES = {
    b"pk": "is a zip archive",
    b"\x1f\x8b": "is a gzip archive",
    b"<!doctype html": "is a web page, as a failed download leaves",
    b"<html": "is a web page, as a failed download leaves",
    b"version https://git-lfs": "is a Git LFS pointer",
}


class BadMap(InvalidRequest):
    def __init__(self, path: Path, what: str) -> None:
        super().__init__(f"the map {path} {what}")


@dataclass(frozen=True)
class MapFile:
    path: Path
    suffix: str  # OSRM knows a format by this alone

    @classmethod
    def open(cls, path: Path) -> "MapFile":
        """Judge a file by its first bytes. Damage further in shows when it is prepared."""
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise BadMap(path, "is not a file; give an OpenStreetMap extract (.osm.pbf)")
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
        except OSError as error:
            raise BadMap(path, f"cannot be read: {error.strerror}") from None
        if suffix := _suffix(path, head):
            return cls(path.absolute(), suffix)
        start = head.lstrip().lower()
        mistakes = (what for magic, what in _MISTAKES.items() if start.startswith(magic))
        what = next(mistakes, "is not in OpenStreetMap's PBF or XML format" if head else "is empty")
        raise BadMap(path, f"{what}; give an OpenStreetMap extract (.osm.pbf)")

    def folder_in(self, maps: Path) -> Path:
        """Return the folder for what is prepared from this content, and delete that of an earlier one.

        A note keeps the digest with the file's size and time, so an unchanged file is not read again.
        """
        notes = maps / "digests"
        note = notes / hashlib.sha256(bytes(self.path)).hexdigest()[:16]
        status = self.path.stat()
        stamp = f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"
        noted_stamp, noted_digest = _read_note(note)
        if noted_stamp == stamp:
            return maps / noted_digest
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        notes.mkdir(parents=True, exist_ok=True)
        note.write_text(f"{stamp} {digest}")
        if noted_digest and all(_read_note(other)[1] != noted_digest for other in notes.iterdir()):
            shutil.rmtree(maps / noted_digest, ignore_errors=True)
        return maps / digest


def _read_note(note: Path) -> tuple[str, str]:
    with contextlib.suppress(FileNotFoundError):
        stamp, _, digest = note.read_text(errors="replace").partition(" ")
        if len(digest) == 16 and digest.isalnum():
            return stamp, digest
    return "", ""


def _suffix(path: Path, head: bytes) -> str | None:
    if b"OSMHeader" in head[:32]:
        return ".osm.pbf"
    suffix = ".osm"
    if head.startswith(b"BZh"):
        with contextlib.suppress(OSError, EOFError), bz2.open(path) as file:
            head, suffix = file.read(_HEAD_BYTES), ".osm.bz2"
    return suffix if b"<osm " in head or b"<osm>" in head else None
