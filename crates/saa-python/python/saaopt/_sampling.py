"""What a function receives beside x: draws, rows of data, or nothing."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import is_pandas, is_sparse

_KEPT_BYTES = 256 << 20
# How NumPy, Cython and Numba refuse an array that they cannot write to.
_NEEDS_WRITING = re.compile("read-?only|write?able", re.IGNORECASE)


class Request(NamedTuple):
    """The samples that a solver asks for."""

    stream: _native.Stream
    start: int
    stop: int
    is_unordered: bool = False
    """Whether these may be the rows as they stand, and not those of the seeded order."""


class Answer(NamedTuple):
    """What a function returned."""

    returned: Any
    samples: int
    """How many it was given, which may be a few more than were asked for."""


class NoSamples:
    """For a plain function."""

    def ask(self, function: Callable[..., Any], request: Request) -> Answer:
        return Answer(function(), 1)


class Rows:
    """The rows of a user's data in a seeded order. The full sample needs no order, and so no copy.

    A function first gets arrays that it cannot write to: views of the data, or of a copy of the rows
    that the partial samples share. If it needs to write, it gets copies from then on.
    """

    def __init__(self, data: Any, seed: int) -> None:
        lengths: list[int] = []

        def prepare(part: Any) -> Any:
            if is_sparse(part):
                part = part.tocsr()
            elif not is_pandas(part):
                # `take` would otherwise copy the whole of such an array at every call.
                part = np.require(part, requirements=["C_CONTIGUOUS", "ALIGNED"])
            if part.ndim == 0:
                raise TypeError(f"data: expected arrays or data frames, but got {part!r:.80}")
            lengths.append(part.shape[0])
            return part

        self.data = _each(data, prepare)
        if len(set(lengths)) > 1:
            raise ValueError(f"data: the parts must have equally many rows, but have {lengths}")
        if not any(lengths):
            raise ValueError("data: has no rows")
        self.order = _native.shuffle(lengths[0], seed)
        sizes: list[int] = []
        _each(self.data, lambda part: sizes.append(getattr(part, "nbytes", 0)))
        self._most_kept = min(lengths[0] // 4, lengths[0] * _KEPT_BYTES // max(sum(sizes), 1))
        self._kept: dict[int, NDArray[Any]] = {}
        self._lends = True

    def ask(self, function: Callable[..., Any], request: Request) -> Answer:
        _, start, stop, is_unordered = request
        stop = min(stop, len(self.order))
        rows = slice(start, stop) if is_unordered else self.order[start:stop]

        def lend(part: Any) -> Any:
            if type(part) is not np.ndarray or not (is_unordered or stop <= self._most_kept):
                return _take(part, rows)
            view = (part if is_unordered else self._first_rows(part, stop))[start:stop]
            view.flags.writeable = False
            return view

        if self._lends:
            try:
                return Answer(function(_each(self.data, lend)), stop - start)
            except Exception as error:
                if not _NEEDS_WRITING.search(str(error)):
                    raise
                self._lends = False
        return Answer(function(_each(self.data, lambda part: _take(part, rows))), stop - start)

    def _first_rows(self, part: NDArray[Any], count: int) -> NDArray[Any]:
        """At least this many rows in the seeded order. Each is gathered once."""
        kept = self._kept.get(id(part), part[:0])
        if len(kept) < count:
            whole = kept.base if len(kept) else None
            if whole is None:
                whole = np.empty((self._most_kept, *part.shape[1:]), part.dtype)
            rows = self.order[len(kept) : count]
            part.take(rows, axis=0, out=whole[len(kept) : count], mode="clip")
            kept = self._kept[id(part)] = whole[:count]
        return kept


def _each(data: Any, change: Callable[[Any], Any]) -> Any:
    """Changes each array of a tuple or a dictionary, or the only one."""
    if isinstance(data, tuple):
        parts = [change(part) for part in data]
        return type(data)(*parts) if hasattr(data, "_fields") else tuple(parts)
    if isinstance(data, Mapping):
        return {name: change(part) for name, part in data.items()}
    return change(data)


def _take(part: Any, rows: slice | NDArray[np.intp]) -> Any:
    """A copy of some rows."""
    if isinstance(rows, slice):
        rows = np.arange(rows.start, rows.stop)
    return part[rows] if is_sparse(part) else part.take(rows, axis=0)
