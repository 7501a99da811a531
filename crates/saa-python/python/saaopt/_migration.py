"""Opens the pickled problems and the checkpoints of earlier releases."""

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from ._constraints import Plain, PlainFunction
from ._fresh_draws import FreshDraws
from ._objective import Objective

# They kept each end of each row of a constraint without samples as an object of its own.
_GONE = {("saaopt._constraints", name) for name in ("Condition", "_Component", "_Remembered")}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("saaopt._sampling", "FreshDraws"):
            return FreshDraws
        return SimpleNamespace if (module, name) in _GONE else super().find_class(module, name)


def load(stored: bytes) -> Any:
    """A pickled `Posed` of any version."""
    posed = _Unpickler(io.BytesIO(stored)).load()
    conditions = posed.settings.conditions
    posed.settings.conditions = [
        own if isinstance(own, Plain) else _plain(own) for own in conditions
    ]
    return posed


def on_stored_pairs(solve: Callable[[], dict[str, Any]], objective: Objective) -> dict[str, Any]:
    """A run that began with equal seeds in each antithetic pair goes on with that sample.

    Only the refusal of its checkpoint, which comes before any step, tells it from other runs.
    """
    with suppress(ValueError):
        return solve()
    objective.has_twins = True
    return solve()


def _plain(old: SimpleNamespace) -> Plain:
    """`side` had to equal `level`, or stay below it."""
    ends = np.array([old.level if old.equality else -np.inf, old.level])
    if isinstance(old.side, np.ndarray):
        return Plain(old.side[None], ends[:1], ends[1:])
    term = old.side.values._term
    lower, upper = np.full(term.width, -np.inf), np.full(term.width, np.inf)
    lower[old.side.row], upper[old.side.row] = np.sort(old.side.sign * ends)
    return Plain(PlainFunction(term), lower, upper)
