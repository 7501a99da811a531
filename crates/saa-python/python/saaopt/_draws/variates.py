"""The successive requests of one call, answered from a cache where it has the rows."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .cache import Block, Cache, Table

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]


class Variates:
    """Arrays with a row for each sample from `start` up to `stop`.

    A sample's numbers depend only on the standard laws that it was asked for before, and on how
    many of each. So a request's table is found from that of the request before it, and a function
    that changes its requests just takes another branch. An array that is read-only is the cache's.

    Functions that share a cache may give a law different parameters. Each is then an `owner`, so
    that they do not displace one another's results.
    """

    def __init__(
        self,
        stream: _native.Stream,
        start: int,
        stop: int,
        cache: Cache | None = None,
        owner: Hashable = None,
    ) -> None:
        self.start = start
        self.stop = stop
        self._stream = stream
        self._cache = cache
        self._owner = owner
        self._table: Table | None = None
        self._requests: list[tuple[str, int]] = []
        # The generators begin at this sample, and have been through this many of the requests.
        self._generators: _native.Streams | None = None
        self._first = stop
        self._served = 0

    def standard(self, law: str, shape: Shape) -> Array:
        """The next numbers of each sample: "uniform", "normal", "exponential" or "bits"."""
        self._request(law, shape)
        return self._rows(self.start, shape)

    def derived(
        self,
        name: str,
        law: str,
        shape: Shape,
        transform: Callable[..., Array],
        parameters: Sequence[Array] = (),
        constants: Sequence[Array] = (),
    ) -> Array:
        """`transform(standard(law, shape), *parameters)`, which must make a new array row by row.

        It is kept for as long as the name, the parameters and the constants, which are all else
        that the transform reads, stay the same. The parameters broadcast to the variates.
        """
        self._request(law, shape)
        cache, length = self._cache, self.stop - self.start
        if cache is None:
            return transform(self._rows(self.start, shape), *parameters)
        by_sample = tuple(p.ndim > len(shape) and len(p) == length for p in parameters)
        own = [p for p, runs in zip(parameters, by_sample) if runs]
        shared = [*constants, *(p for p, runs in zip(parameters, by_sample) if not runs)]
        contents = tuple((p.shape, p.tobytes()) for p in shared)
        signature = (name, shape, by_sample, tuple(p.shape[1:] for p in own), contents)
        key, size = (self._table, self._owner), sum(p.nbytes for p in shared)

        table = cache.table(key, signature, size)
        blocks, end = cache.read(table, self.start, self.stop) if table else ([], self.start)
        if own and not _were_drawn_with(own, blocks):
            cache.drop(key)
            table, blocks, end = cache.table(key, signature, size), [], self.start
        if end < self.stop or not blocks:
            known = end - self.start
            rest = [p[known:] if runs else p for p, runs in zip(parameters, by_sample)]
            made = transform(self._rows(end, shape), *rest)
            blocks.append((made,))
            if table:
                cache.extend(table, end, (made, *(p[known:].copy() for p in own)))
        return _joined(blocks)

    def _request(self, law: str, shape: Shape) -> None:
        request = (law, math.prod(shape))
        self._requests.append(request)
        if self._cache:
            self._table = self._cache.table((self._table, *request))
            if self._table is None:
                self._cache = None

    def _rows(self, start: int, shape: Shape) -> Array:
        """The numbers of the latest request, for the samples from `start` on."""
        cache, table = self._cache, self._table
        if cache is None or table is None:
            rows = self._generate(start)
        else:
            blocks, end = cache.read(table, start, self.stop)
            if end < self.stop or not blocks:
                blocks.append((self._generate(end),))
                cache.extend(table, end, blocks[-1])
            rows = _joined(blocks)
        return rows.reshape(len(rows), *shape)

    def _generate(self, start: int) -> Array:
        if self._generators is None or start < self._first:
            # Opening them again repeats all requests so far, so it must happen only once.
            self._first = start if self._generators is None else self.start
            self._generators = self._stream.open(self._first, self.stop)
            self._served = 0
        for request in self._requests[self._served : -1]:
            self._generators.skip(*request)
        self._served = len(self._requests)
        law, width = self._requests[-1]
        rows = np.empty((self.stop - self._first, width), np.uint64 if law == "bits" else float)
        self._generators.fill(law, rows)
        # A view would keep all the rows alive in the cache.
        return rows if start == self._first else rows[start - self._first :].copy()


def _were_drawn_with(parameters: Sequence[Array], blocks: Sequence[Block]) -> bool:
    start = 0
    for made, *kept in blocks:
        stop = start + len(made)
        if not all((new[start:stop] == old).all() for new, old in zip(parameters, kept)):
            return False
        start = stop
    return True


def _joined(blocks: Sequence[Block]) -> Array:
    return blocks[0][0] if len(blocks) == 1 else np.concatenate([block[0] for block in blocks])


def owned(array: Array) -> Array:
    """An array that a user may change."""
    return array if array.flags.writeable else array.copy()


def spare(array: Array) -> Array | None:
    """The `out` of a ufunc that works in place, unless the array is the cache's."""
    return array if array.flags.writeable else None
