"""Random numbers with NumPy's habits, and a row for each sample.

`cache` keeps rows by sample, `variates` reads or generates them, and `base` fits parameters to
them. The laws are in `real`, `whole` and `selection`.
"""

import builtins
from collections.abc import Iterator
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arguments import count
from .real import RealLaws
from .selection import Selections
from .variates import Variates

# Seeds for a simulator stay below this, so that R, MATLAB and NumPy all take them.
_SEED_LIMIT = 2**31
_NO_SINGLE_GENERATOR = "each sample has a generator of its own; use generators() or seeds()"


class Draws(RealLaws, Selections):
    """The random numbers of a range of samples, as an objective receives them.

    The methods are those of `numpy.random.Generator`, but `size` and `axis` are those of one
    sample: `draws.normal()` has the shape `(len(draws),)`, and `draws.normal(size=3)` the shape
    `(len(draws), 3)`. A parameter is shared by all samples, unless its first axis runs over them.
    Where a shared one is an array and `size` is left out, a call of just that length gets one more
    sample, which is dropped and which no budget counts.

    Row i depends only on the seed, on i and on the order of the requests. Ask in the same order
    at every x, and all points are compared on the same numbers.

    A parameter out of range raises `ValueError`. But during a solve it may be a variable, so there
    a law of real numbers gives NaN, from which the solver steps back.

    `Draws(n, seed)` holds the first n samples of `minimize(..., seed=seed)`, for calling an
    objective directly.
    """

    def __init__(self, samples: int, seed: int = 0) -> None:
        stream = _native.Stream(count("seed", seed))
        super().__init__(Variates(stream, 0, count("samples", samples)), in_solve=False)

    @classmethod
    def _of(cls, variates: Variates) -> "Draws":
        draws = cls.__new__(cls)
        super(Draws, draws).__init__(variates, in_solve=True)
        return draws

    def __repr__(self) -> str:
        return f"<Draws of the samples {self._variates.start} to {self._variates.stop - 1}>"

    def seeds(self) -> NDArray[np.int64]:
        """One seed for each sample, from 1 to 2³¹ − 1, for a simulator with its own generator."""
        bits = self._variates.standard("bits", ())
        return (bits % np.uint64(_SEED_LIMIT - 1)).astype(np.int64) + 1

    def generators(self) -> Iterator[np.random.Generator]:
        """One of NumPy's generators for each sample, for a simulator that runs one at a time."""
        return map(np.random.default_rng, self.seeds())

    def bytes(self, length: int) -> list[builtins.bytes]:
        """A string of random bytes for each sample."""
        length = count("length", length)
        words = self._variates.standard("bits", (-(-length // 8),))
        return [row.tobytes()[:length] for row in words]

    def spawn(self, n_children: int) -> NoReturn:
        """Refused: see `generators`."""
        raise TypeError(f"spawn: {_NO_SINGLE_GENERATOR}")

    @property
    def bit_generator(self) -> NoReturn:
        """Refused: see `generators`."""
        raise AttributeError(f"bit_generator: {_NO_SINGLE_GENERATOR}")
