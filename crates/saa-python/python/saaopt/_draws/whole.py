"""The laws of whole numbers and of counts."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._arguments import Floats, floats
from .base import Integers, Sampler, Size, anywhere, by_rejection, one_of, require, vectors
from .variates import Array, owned

_LARGEST = 2**63 - 1
# Ten standard deviations below the end of int64, as in NumPy.
_LARGEST_RATE = _LARGEST - 10 * _LARGEST**0.5
# NumPy's limit on the items of a kind in an urn.
_LARGEST_URN = 10**9
_SUM_ROUNDING = 1e-12
# The bits of a uniform variate.
_LEVEL_BITS = 52


class WholeLaws(Sampler):
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DTypeLike = np.int64,
        endpoint: bool = False,
    ) -> Array:
        """Uniform from `low` up to `high`, or from 0 up to `low`. Only `endpoint` includes that."""
        if high is None:
            low, high = 0, low
        dtype = np.dtype(dtype)
        if dtype.kind not in "biu":
            raise TypeError(f"dtype: is {dtype}, but must be a type of integers")
        ends = {"low": _exact("low", low), "high": _exact("high", high)}
        shape, (low, high) = self._align(size, ends)
        if 0 in shape:
            return np.empty((len(self), *shape), dtype)
        is_wide = low.dtype.kind == "O" or high.dtype.kind == "O"
        if is_wide:
            low, high = (np.asarray(end).astype(object) for end in (low, high))
        last = high if endpoint else high - 1
        require(low <= last, "integers", "low ≤ high" if endpoint else "low < high")
        least, most = _limits(dtype)
        require((low >= least) & (last <= most), "integers", "ends within the range of its dtype")
        levels = self._variates.standard("uniform", shape)
        if is_wide:
            return _wide_integers(levels, low, last).astype(dtype, copy=False)
        drawn: Array = low + ((last - low + 1) * levels).astype(np.int64)
        return drawn.astype(dtype, copy=False)

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Integers:
        """Poisson with the mean `lam`."""
        shape, (lam,) = self._parameters(size, lam=lam)
        require((lam >= 0) & (lam <= _LARGEST_RATE), "poisson", "0 ≤ lam ≤ 9.2e18")
        return _whole(self._by_rejection("poisson", shape, lam))

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Integers:
        """The successes in `n` trials of probability `p`."""
        shape, (n, p) = self._parameters(size, n=n, p=p)
        require(_is_count(n) & (p >= 0) & (p <= 1), "binomial", "a whole n ≥ 0 and 0 ≤ p ≤ 1")
        return _whole(self._by_rejection("binomial", shape, n, p))

    def negative_binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Integers:
        """The failures before `n` successes of probability `p`. `n` need not be whole."""
        shape, (n, p) = self._parameters(size, n=n, p=p)
        holds = (n > 0) & (n < np.inf) & (p > 0) & (p <= 1)
        require(holds, "negative_binomial", "a finite n > 0 and 0 < p ≤ 1")
        fits = (1 - p) * (n + 10 * np.sqrt(n)) <= p * _LARGEST_RATE
        require(fits, "negative_binomial", "a smaller n or a larger p, to stay within int64")
        rates = self._by_rejection("gamma", shape, n) * ((1 - p) / p)
        return _whole(self._by_rejection("poisson", shape, np.minimum(rates, _LARGEST_RATE)))

    def geometric(self, p: ArrayLike, size: Size = None) -> Integers:
        """The trials of probability `p` up to and with the first success."""
        shape, (p,) = self._parameters(size, p=p)
        require((p > 0) & (p <= 1), "geometric", "0 < p ≤ 1")
        with np.errstate(divide="ignore", over="ignore"):
            failures = self._variates.standard("exponential", shape) / -np.log1p(-p)
        return _whole(np.floor(failures) + 1)

    def logseries(self, p: ArrayLike, size: Size = None) -> Integers:
        """From 1 up, with probabilities in proportion to `p**k / k`."""
        shape, (p,) = self._parameters(size, p=p)
        require((p >= 0) & (p < 1), "logseries", "0 ≤ p < 1")
        # Kemp's mixture of geometric laws. It rises with both levels, so pairs are opposed.
        chance = np.exp(np.log1p(-p) * self._variates.standard("uniform", shape))
        level = self._variates.standard("uniform", shape)
        with np.errstate(divide="ignore"):
            return _whole(np.floor(np.log1p(-level) / np.log1p(-chance)) + 1)

    def zipf(self, a: ArrayLike, size: Size = None) -> Integers:
        """From 1 up to the end of `int64`, with probabilities in proportion to `k**-a`."""
        shape, (a,) = self._parameters(size, a=a)
        require(a > 1, "zipf", "a > 1")
        return _whole(self._by_rejection("zipf", shape, a))

    def hypergeometric(
        self, ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike, size: Size = None
    ) -> Integers:
        """The good items among `nsample` that are drawn without replacement."""
        shape, (good, bad, drawn) = self._parameters(size, ngood=ngood, nbad=nbad, nsample=nsample)
        holds = _is_count(good) & _is_count(bad) & (np.maximum(good, bad) < _LARGEST_URN)
        require(holds, "hypergeometric", "whole ngood and nbad from 0 to below 10⁹")
        holds = _is_count(drawn) & (drawn <= good + bad)
        require(holds, "hypergeometric", "a whole nsample from 0 to ngood + nbad")
        return _whole(self._by_rejection("hypergeometric", shape, good, bad, drawn))

    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size = None) -> Integers:
        """How `n` trials fall, along the last axis. The last outcome has the chance that is left."""
        given = {"n": floats("n", n)[..., None], "pvals": vectors("pvals", pvals)}
        shape, (n, pvals) = self._align(size, given, vector_axes=1)
        require(_is_count(n), "multinomial", "a whole n ≥ 0")
        require(pvals.shape[-1] > 0, "multinomial", "at least one outcome")
        require((pvals >= 0) & (pvals <= 1), "multinomial", "0 ≤ pvals ≤ 1")
        before_last = pvals[..., :-1].sum(axis=-1)
        require(before_last <= 1 + _SUM_ROUNDING, "multinomial", "sum(pvals[:-1]) ≤ 1")
        shape = (*shape, pvals.shape[-1])
        return owned(self._variates.derived("multinomial", "bits", shape, _outcomes, [n, pvals]))

    def multivariate_hypergeometric(
        self,
        colors: ArrayLike,
        nsample: ArrayLike,
        size: Size = None,
        method: Literal["marginals", "count"] = "marginals",
    ) -> Integers:
        """The items of each colour, along the last axis, among `nsample` drawn without replacement.

        Both methods give the same numbers.
        """
        law = "multivariate_hypergeometric"
        one_of("method", method, "marginals", "count")
        nsample = floats("nsample", nsample)[..., None]
        given = {"nsample": nsample, "colors": vectors("colors", colors)}
        shape, (nsample, colors) = self._align(size, given, vector_axes=1)
        total = colors.sum(axis=-1, keepdims=True)
        require(
            _is_count(colors) & (total < _LARGEST_URN), law, "whole colors ≥ 0, below 10⁹ in all"
        )
        require(
            _is_count(nsample) & (nsample <= total), law, "a whole nsample from 0 to sum(colors)"
        )
        shape = (*shape, colors.shape[-1])
        return owned(self._variates.derived(law, "bits", shape, _colours, [nsample, colors]))


def _is_count(parameter: Floats) -> Any:
    return (parameter >= 0) & (parameter <= float(_LARGEST)) & (parameter == np.floor(parameter))


def _whole(drawn: Floats) -> Integers:
    """What lies beyond `int64` becomes its largest number."""
    beyond = drawn >= float(_LARGEST)
    if not beyond.any():
        return drawn.astype(np.int64)
    return np.where(beyond, _LARGEST, np.where(beyond, 0, drawn).astype(np.int64))


def _limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    bits = 1 if dtype.kind == "b" else 8 * dtype.itemsize
    least = -(1 << bits - 1) if dtype.kind == "i" else 0
    return least, least + (1 << bits) - 1


def _exact(name: str, given: Any) -> Any:
    """Ends cut toward 0, as in NumPy: `int64` if a level resolves any range between such ends,
    and otherwise Python's integers."""
    small = 2 ** (_LEVEL_BITS - 1)
    if type(given) is int and abs(given) < small:
        return np.int64(given)
    rounded = floats(name, given)
    require(np.isfinite(rounded), "integers", f"a finite {name}")
    if not anywhere(abs(rounded) >= small):
        return rounded.astype(np.int64)
    return np.asarray(np.frompyfunc(int, 1, 1)(np.asarray(given, object)), object)


def _wide_integers(levels: Floats, low: Array, last: Array) -> Array:
    """Uniform from `low` to `last`, modulo 2⁶⁴."""
    most = np.asarray(last - low, np.uint64)
    offsets = ((most.astype(float) + 1) * levels).astype(np.uint64)
    # In a range with more numbers than there are levels, the last bits come from a hash of the
    # level: Fibonacci hashing, by 2⁶⁴ over the golden ratio.
    hashed = (levels * 2.0**_LEVEL_BITS).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    filled = np.minimum(offsets ^ (hashed >> np.uint64(_LEVEL_BITS)), most)
    offsets = np.where(most >= np.uint64(2**_LEVEL_BITS), filled, offsets)
    drawn: Array = np.asarray(low % 2**64, np.uint64) + offsets
    return drawn


def _outcomes(seeds: Array, n: Floats, pvals: Floats) -> Integers:
    """Each count is binomial, given those before it."""
    counts, left = np.empty(seeds.shape), n[..., 0]
    chance_left = np.ones(pvals.shape[:-1])
    for k in range(seeds.shape[-1] - 1):
        own = pvals[..., k]
        chance = np.divide(own, chance_left, out=np.ones_like(own), where=own < chance_left)
        counts[..., k] = by_rejection("binomial", seeds[..., k], left, chance * (own > 0))
        left, chance_left = left - counts[..., k], chance_left - own
    counts[..., -1] = left
    return _whole(counts)


def _colours(seeds: Array, nsample: Floats, colors: Floats) -> Integers:
    """Each count is hypergeometric, given those before it."""
    counts, left, others = np.empty(seeds.shape), nsample[..., 0], colors.sum(axis=-1)
    for k in range(seeds.shape[-1]):
        others = others - colors[..., k]
        counts[..., k] = by_rejection("hypergeometric", seeds[..., k], colors[..., k], others, left)
        left = left - counts[..., k]
    return _whole(counts)
