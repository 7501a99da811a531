"""Choices from a population, and orders of it."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Floats, count, floats, wrong_shape
from .base import Integers, Size, require, shape_of
from .variates import Array, Shape, owned
from .whole import WholeLaws


class Selections(WholeLaws):
    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Array:
        """Entries of `a` along `axis`, or numbers below it, with the probabilities `p`.

        All samples share `a` and `p`. The picks come in a random order, whatever `shuffle` is.
        """
        options, shape = np.asarray(a), shape_of(size)
        if options.ndim == 0:
            population = count("a", options.item())
        else:
            axis = _axis(axis, options.ndim)
            population = options.shape[axis]
        require(population > 0 or 0 in shape, "choice", "something to choose from")
        weights = None if p is None else _probabilities(p, population)
        if not replace:
            available = population if weights is None else np.count_nonzero(weights)
            needs = f"a size of at most {available} without replacement"
            require(math.prod(shape) <= available, "choice", needs)
            picks = self._distinct(shape, population, weights)
        elif weights is None:
            picks = self.integers(population, size=shape)
        else:

            def search(levels: Floats) -> Array:
                ends = np.cumsum(weights)
                found: Array = np.searchsorted(ends, ends[-1] * levels)
                return found

            picks = self._variates.derived("choice", "uniform", shape, search, (), [weights])
        if options.ndim == 0:
            return owned(picks)
        chosen: Array = options.take(picks, axis)
        return np.moveaxis(chosen, axis, 0) if axis else chosen

    def permutation(self, x: ArrayLike, axis: int = 0) -> Array:
        """The slices of `x` along `axis`, or the numbers below it, in an order for each sample."""
        if isinstance(x, int | np.integer):
            length = max(int(x), 0)
            return owned(self._distinct((length,), length))
        rows = self._for_each_sample(x)
        axis = 1 + _axis(axis, rows.ndim - 1)
        order = self._distinct((rows.shape[axis],), rows.shape[axis])
        others = tuple(k for k in range(1, rows.ndim) if k != axis)
        return np.take_along_axis(rows, np.expand_dims(order, others), axis)

    def permuted(self, x: ArrayLike, *, axis: int | None = None, out: Array | None = None) -> Array:
        """Each line of `x` along `axis` in an order of its own. By default all entries mix."""
        rows = self._for_each_sample(x)
        if rows.ndim == 1:
            raise TypeError(f"x: expected an array, but got {x!r:.80}")
        if out is not None and not isinstance(out, np.ndarray):
            raise TypeError(f"out: expected an array, but got {out!r:.80}")
        if out is not None and out.shape != rows.shape:
            raise wrong_shape("out", rows.shape, out.shape)
        lines = rows.reshape(len(self), math.prod(rows.shape[1:])) if axis is None else rows
        axis = 1 if axis is None else 1 + _axis(axis, rows.ndim - 1)
        lines = lines.swapaxes(axis, -1)
        order = self._distinct(lines.shape[-1:], lines.shape[-1], repeats=lines.shape[1:-1])
        mixed = np.take_along_axis(lines, order, -1).swapaxes(axis, -1).reshape(rows.shape)
        if out is None:
            return mixed
        np.copyto(out, mixed, casting="safe")
        return out

    def shuffle(self, x: Array, axis: int = 0) -> None:
        """`permutation` in place, for an array that has a row for each sample."""
        if not isinstance(x, np.ndarray) or x.ndim < 2 or len(x) != len(self):
            raise ValueError(
                "shuffle: one array cannot hold an order for each sample, unless it has a row for "
                "each; use permutation(x), which returns them"
            )
        x[...] = self.permutation(x, axis)

    def _for_each_sample(self, x: ArrayLike) -> Array:
        """A vector is always shared, since one number for each sample would have no order."""
        array = np.asarray(x)
        if array.ndim > 1:
            self._parameter_lengths.add(len(array))
            if len(array) == len(self):
                return array
        return np.broadcast_to(array, (len(self), *array.shape))

    def _distinct(
        self, shape: Shape, population: int, weights: Floats | None = None, repeats: Shape = ()
    ) -> Integers:
        """Picks without replacement, of the shape `(len(self), *repeats, *shape)`.

        They are not mirrored: many costs, such as a tour's length, are the same in reverse order.
        """

        def pick(seeds: Array) -> Integers:
            out = np.empty((seeds.size, math.prod(shape)), np.int64)
            _native.fill_without_replacement(seeds.ravel(), population, weights, out)
            return out.reshape(*seeds.shape, *shape)

        name, constants = f"{shape} of {population}", [] if weights is None else [weights]
        return self._variates.derived(name, "bits", repeats, pick, (), constants)


def _axis(axis: int, axes: int) -> int:
    axis = operator.index(axis)
    if not -axes <= axis < axes:
        # NumPy 1.25 moved the class.
        home: Any = getattr(np, "exceptions", np)
        raise home.AxisError(axis, axes, "axis counts the axes of one sample")
    return axis % axes


def _probabilities(p: ArrayLike, population: int) -> Floats:
    weights, given = floats("p", p), np.asarray(p).dtype
    if weights.shape != (population,):
        raise wrong_shape("p", (population,), weights.shape)
    # Probabilities in single precision sum to 1 only in that precision.
    rounding = math.sqrt(np.finfo(given if given.kind == "f" and given.itemsize < 8 else float).eps)
    if not (abs(weights.sum() - 1) <= rounding and weights.min() >= 0):
        raise ValueError(f"p: must be at least 0 and sum to 1, but sums to {weights.sum()}")
    return weights
