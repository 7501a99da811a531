"""What a stream has given so far, by sample, so that it need not be generated at every x."""

import threading
import weakref
from bisect import bisect_right
from collections.abc import Hashable
from typing import Any, TypeAlias

from numpy import concatenate
from numpy.typing import NDArray

from .. import _native

Block: TypeAlias = tuple[NDArray[Any], ...]
"""Arrays with a row for each of some consecutive samples."""

# In bytes.
CAPACITY = 256 << 20
_TABLE_OVERHEAD = 1 << 10
# Blocks are joined up to this size, so that a long range never lies in very many.
_SMALL_BLOCK = 1 << 15


class Table:
    """The rows of the first `length` samples."""

    def __init__(self, signature: Hashable, size: int) -> None:
        self.signature = signature
        self.size = size
        self.length = 0
        self.starts: list[int] = []
        self.blocks: list[Block] = []
        self.is_dropped = False


class Cache:
    """Tables within one limit on memory. What does not fit is not kept."""

    def __init__(self, stream: _native.Stream) -> None:
        self.stream = stream
        self.is_closed = False
        self._room = CAPACITY
        self._tables: dict[Hashable, Table] = {}
        self._lock = threading.Lock()

    def table(self, key: Hashable, signature: Hashable = None, size: int = 0) -> Table | None:
        """The table under `key`. One with another signature, which takes `size` bytes, makes way."""
        table = self._tables.get(key)
        if table is not None and table.signature == signature:
            return table
        with self._lock:
            self._drop(key)
            size += _TABLE_OVERHEAD
            if self.is_closed or size > self._room:
                return None
            self._room -= size
            table = self._tables[key] = Table(signature, size)
            return table

    def read(self, table: Table, start: int, stop: int) -> tuple[list[Block], int]:
        """Read-only rows from `start` on, and the sample before which they end."""
        blocks = []
        with self._lock:
            k = bisect_right(table.starts, start) - 1
            while start < stop and start < table.length:
                offset = table.starts[k]
                block = tuple([rows[start - offset : stop - offset] for rows in table.blocks[k]])
                blocks.append(block)
                start += len(block[0])
                k += 1
        return blocks, start

    def extend(self, table: Table, start: int, block: Block) -> None:
        """Keeps as many rows as fit, if they come next. The arrays may become read-only."""
        with self._lock:
            row_size = sum(rows[:1].nbytes for rows in block)
            if table.is_dropped or start != table.length or not 0 < row_size <= self._room:
                return
            length = min(len(block[0]), self._room // row_size)
            if length < len(block[0]):
                block = tuple(rows[:length].copy() for rows in block)
            table.length += length
            table.size += length * row_size
            self._room -= length * row_size
            if table.blocks and (table.length - table.starts[-1]) * row_size <= _SMALL_BLOCK:
                start = table.starts.pop()
                block = tuple(concatenate(pair) for pair in zip(table.blocks.pop(), block))
            for rows in block:
                rows.setflags(write=False)
            table.starts.append(start)
            table.blocks.append(block)

    def drop(self, key: Hashable) -> None:
        with self._lock:
            self._drop(key)

    def close(self) -> None:
        """Frees the rows now, whoever still refers to the cache or to its tables."""
        with self._lock:
            self.is_closed = True
            for key in list(self._tables):
                self._drop(key)

    def _drop(self, key: Hashable) -> None:
        table = self._tables.pop(key, None)
        if table is not None:
            self._room += table.size
            table.is_dropped = True
            table.length, table.starts, table.blocks = 0, [], []


_in_use: weakref.WeakValueDictionary[_native.Stream, Cache] = weakref.WeakValueDictionary()


def cache_of(stream: _native.Stream) -> Cache:
    """An objective and its constraints share one cache, and so its numbers and its limit."""
    cache = _in_use.get(stream)
    if cache is None or cache.is_closed:
        cache = _in_use[stream] = Cache(stream)
    return cache
