"""What a merge did."""

from dataclasses import dataclass


@dataclass
class Tally:
    """Of one series column in grid points, or of a row table in rows."""

    first_s: int | None = None
    last_s: int | None = None
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    kept: int = 0  # Stored within the file's period or auctions, but not in the file.
    removed: int = 0

    @property
    def count(self) -> int:
        return self.added + self.changed + self.unchanged

    def include(self, first_s: int, last_s: int) -> None:
        self.first_s = first_s if self.first_s is None else min(self.first_s, first_s)
        self.last_s = last_s if self.last_s is None else max(self.last_s, last_s)
