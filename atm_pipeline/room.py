"""When memory matters more than time."""

import pyarrow as pa

LARGE_ROWS = 20_000_000  # of a table: about 20,000 ATMs' days


def is_large(rows: int) -> bool:
    return rows >= LARGE_ROWS


def give_back(rows: int) -> None:
    """Return what was freed to the system, after work on so many rows. A smaller bank would soon reuse it."""
    if is_large(rows):
        pa.default_memory_pool().release_unused()
