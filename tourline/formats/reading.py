"""What every reader is handed, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from tourline.formats.options import FileOptions
from tourline.model.errors import InvalidRequest, TooLarge
from tourline.model.limits import Limits
from tourline.model.plan import Notice


@dataclass
class Reading:
    """A request as plain values, not yet validated."""

    request: dict[str, Any]
    places: Sequence[str] = ()
    """Where each stop stands in the file, such as `row 14`; empty where a JSON Pointer says it better."""


@dataclass
class Context:
    options: FileOptions
    limits: Limits
    warnings: list[Notice] = field(default_factory=list)
    first_day: date | None = None
    """The date from whose midnight the file's times count, where its windows have dates."""

    def warn(self, detail: str, code: str = "file") -> None:
        """Tell the user of something that was assumed or left out."""
        self.warnings.append(Notice(code, detail))

    def check_size(self, size_bytes: int, what: str) -> None:
        if size_bytes > self.limits.body_bytes:
            raise self.too_large(what)

    def too_large(self, what: str, advice: str = "") -> TooLarge:
        limit = f"{self.limits.body_bytes:,} bytes (TOURLINE_MAX_BODY_BYTES)"
        return TooLarge(f"{what} is past the limit of {limit}{advice and '; '}{advice}")

    def check_stop_count(self, count: int) -> None:
        """Refuse while reading, before the whole count is known."""
        if count > (limit := self.limits.straight_line_stops):
            raise InvalidRequest(
                f"the file has more stops than the limit of {limit:,} (TOURLINE_MAX_STRAIGHT_LINE_STOPS)"
            )
