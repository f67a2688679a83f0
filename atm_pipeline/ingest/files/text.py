"""A file's text as a stream of UTF-8, so that a long one is never held whole."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.decoding import to_utf8, wide_encoding
from atm_pipeline.ingest.files.limits import MAX_LINE_BYTES, MIB

LONG_BYTES = 32 * MIB  # a shorter text is simply read whole


class Text(NamedTuple):
    source: pa.NativeFile
    lines: int
    quotes: int
    line_end: str

    @classmethod
    def of(cls, source: pa.NativeFile, label: str) -> Self:
        """Raises UnicodeDecodeError unless it is UTF-8."""
        feeds = returns = quotes = open_line = 0
        for block in _checked_blocks(source):
            # No block is longer than the limit, so only a line that is open at a block's start can pass it.
            ends = [end for end in (b"\n", b"\r") if end in block]
            if open_line + min(map(block.find, ends), default=len(block)) > MAX_LINE_BYTES:
                raise long_line(label)
            open_line = len(block) - 1 - max(map(block.rfind, ends)) if ends else open_line + len(block)
            feeds += _count(block, "\n")
            returns += 0 if feeds else _count(block, "\r")
            quotes += _count(block, '"')
        return cls(source, feeds or returns, quotes, "\n" if feeds else "\r")

    @classmethod
    def of_bytes(cls, data: bytes, label: str) -> Self:
        return cls.of(pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"), label)

    @property
    def size(self) -> int:
        return self.source.size()

    def start(self, size: int) -> bytes:
        return self.source.read_at(min(size, self.size), 0).removeprefix(codecs.BOM_UTF8)

    def has_even_ends(self, mark: str, on_each_line: int) -> bool:
        """Whether the first lines and the last, where titles and notes stand, have so many of the mark."""
        end, size = self.line_end.encode(), min(MIB, self.size)
        first = self.start(size).rpartition(end)[0] + end
        last = self.source.read_at(size, self.size - size).partition(end)[2]
        return all(_count(lines, mark) == on_each_line * lines.count(end) for lines in (first, last))

    def whole(self) -> bytes:
        return self.start(self.size)


def open_text(source: pa.NativeFile, label: str, encoding: str | None) -> tuple[Text, str, str | None]:
    """The text, its encoding, and a notice if that was a guess."""
    if source.size() >= LONG_BYTES and not wide_encoding(source.read_at(400, 0)):
        with suppress(UnicodeDecodeError):
            return Text.of(source, label), "utf-8", None
    source.seek(0)
    data, encoding, notice = to_utf8(source.read(), label, encoding)
    return Text.of_bytes(data, label), encoding, notice


def long_line(label: str) -> UserError:
    return UserError(
        f"{label} has a line longer than the limit of {MAX_LINE_BYTES // MIB} MiB, or a quotation mark "
        "that is never closed. Check that it is a table."
    )


def _checked_blocks(source: pa.NativeFile) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder("utf-8")()
    source.seek(0)
    while block := source.read(MIB):
        if not block.isascii() or decoder.getstate()[0]:
            decoder.decode(block)
        yield block
    decoder.decode(b"", final=True)


def _count(block: bytes, mark: str) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark))) if ord(mark) in block else 0
