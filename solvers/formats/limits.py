"""What a file may claim before it is refused. Each check comes before the allocation it guards."""

from __future__ import annotations

from solvers.support.memory import require_memory

TEXT_ALLOWANCE = 16_000_000
ARRAY_ALLOWANCE = 512_000_000  # a dense 8000 × 8000 matrix, however well it compresses
LARGEST_RATIO = 100
FLOATS_PER_ROW = 32  # the vectors that any solve holds, for each row and each variable


def require_extent(rows_and_columns: float, what: str) -> None:
    require_memory(FLOATS_PER_ROW * rows_and_columns, what)


def require_bytes(size: int, what: str) -> None:
    """A byte of a file may become a float, so it is counted as one."""
    require_memory(size, what)


def require_entries(count: int, what: str) -> None:
    """An array is held as stored, as floats and as the problem's own copy."""
    require_memory(3 * count, what)


class Expansion:
    """The running totals of what one file's compressed parts unpack to."""

    def __init__(self, allowance: int = ARRAY_ALLOWANCE) -> None:
        self.allowance = allowance
        self.packed = self.unpacked = 0

    def add(self, packed: int, unpacked: int, what: str) -> None:
        self.packed += packed
        self.unpacked += unpacked
        if self.unpacked > max(self.allowance, LARGEST_RATIO * self.packed):
            raise ValueError(
                f"{what} expands the file to over {self.allowance // 10**6} MB and over "
                f"{LARGEST_RATIO} times its size, the limit against decompression bombs; if it "
                "is genuine, store it uncompressed or as a sparse matrix"
            )
        require_memory(self.unpacked / 4, what)
