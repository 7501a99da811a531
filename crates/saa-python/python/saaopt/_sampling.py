"""What a function receives beside x: draws, rows of data, or nothing."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import is_pandas, is_sparse


class Request(NamedTuple):
    """The samples that a solver asks for."""

    stream: _native.Stream
    start: int
    stop: int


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
    """The rows of a user's data in a seeded order. Only those of one call are ever copied."""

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

    def ask(self, function: Callable[..., Any], request: Request) -> Answer:
        rows = self.order[request.start : request.stop]
        return Answer(function(_each(self.data, lambda part: _take(part, rows))), len(rows))


def _each(data: Any, change: Callable[[Any], Any]) -> Any:
    """Changes each array of a tuple or a dictionary, or the only one."""
    if isinstance(data, tuple):
        parts = [change(part) for part in data]
        return type(data)(*parts) if hasattr(data, "_fields") else tuple(parts)
    if isinstance(data, Mapping):
        return {name: change(part) for name, part in data.items()}
    return change(data)


def _take(part: Any, rows: NDArray[np.intp]) -> Any:
    return part[rows] if is_sparse(part) else part.take(rows, axis=0)
