"""The laws of real numbers and vectors."""

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._arguments import Floats, floats, wrong_shape
from .base import Sampler, Size, anywhere, by_rejection, one_of, shape_of, vectors
from .variates import Array, Shape, owned, spare

_LARGEST_SINGLE_BELOW_ONE = 1 - 2.0**-24


class RealLaws(Sampler):
    def random(
        self, size: Size = None, dtype: DTypeLike = np.float64, out: Array | None = None
    ) -> Floats:
        """Uniform on the open interval (0, 1)."""
        drawn = self._variates.standard("uniform", shape_of(self._size(size, dtype, out)))
        if dtype is not np.float64 and np.dtype(dtype) == np.float32:
            drawn = np.minimum(drawn, _LARGEST_SINGLE_BELOW_ONE)
        return _deliver(drawn, dtype, out)

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Uniform between `low` and `high`."""
        shape, (low, high) = self._parameters(size, low=low, high=high)
        width = high - low
        # Ends that cross during a solve still have numbers between them.
        if not self._in_solve:
            if not np.isfinite(width).all():
                raise OverflowError("uniform: needs a finite high − low")
            self._nonnegative("uniform", "high − low", width)
        return self._scaled("uniform", shape, width, low)

    def standard_normal(
        self, size: Size = None, dtype: DTypeLike = np.float64, out: Array | None = None
    ) -> Floats:
        """Normal with mean 0 and variance 1."""
        shape = shape_of(self._size(size, dtype, out))
        return _deliver(self._variates.standard("normal", shape), dtype, out)

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Normal with the mean `loc` and the standard deviation `scale`."""
        shape, (loc, scale) = self._parameters(size, loc=loc, scale=scale)
        return self._scaled("normal", shape, self._nonnegative("normal", "scale", scale), loc)

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Floats:
        """The exponential of a normal variable with this mean and standard deviation."""
        shape, (mean, sigma) = self._parameters(size, mean=mean, sigma=sigma)
        drawn = self._scaled("normal", shape, self._nonnegative("lognormal", "sigma", sigma), mean)
        np.exp(drawn, out=drawn)
        return drawn

    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: Literal["warn", "raise", "ignore"] = "warn",
        tol: float = 1e-8,
        *,
        method: Literal["svd", "eigh", "cholesky"] = "svd",
    ) -> Floats:
        """Normal vectors, along the last axis. All samples share the covariance.

        Every method gives the same numbers, but `"cholesky"` refuses a singular covariance.
        """
        one_of("check_valid", check_valid, "warn", "raise", "ignore")
        one_of("method", method, "svd", "eigh", "cholesky")
        mean, cov = vectors("mean", mean), floats("cov", cov)
        if cov.shape != 2 * mean.shape[-1:]:
            raise wrong_shape("cov", 2 * mean.shape[-1:], cov.shape)
        shape, (mean,) = self._align(size, {"mean": mean}, vector_axes=1)
        if method == "cholesky":
            np.linalg.cholesky(cov)
        variances, axes = np.linalg.eigh(cov)
        rounding = tol * (1 + abs(variances).max())
        if variances[0] < -rounding or abs(cov - cov.T).max() > rounding:
            complaint = "cov: must be symmetric and positive semidefinite"
            if check_valid == "raise":
                raise ValueError(complaint)
            if check_valid == "warn":
                warnings.warn(complaint, RuntimeWarning, stacklevel=2)

        def correlate(normals: Floats) -> Floats:
            # The symmetric root is continuous in the covariance, which may depend on x.
            root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
            # BLAS may round a row differently in a call of another length.
            correlated: Floats = np.einsum("...j,jk->...k", normals, root)
            return correlated

        shape = (*shape, len(cov))
        return mean + self._variates.derived("correlated", "normal", shape, correlate, (), [cov])

    def standard_exponential(
        self,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        method: Literal["zig", "inv"] = "zig",
        out: Array | None = None,
    ) -> Floats:
        """Exponential with mean 1. Both methods give the same numbers."""
        shape = shape_of(self._size(size, dtype, out))
        return _deliver(self._variates.standard("exponential", shape), dtype, out)

    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Exponential with the mean `scale`."""
        shape, (scale,) = self._parameters(size, scale=scale)
        return self._scaled("exponential", shape, self._nonnegative("exponential", "scale", scale))

    def rayleigh(self, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Rayleigh with the mode `scale`."""
        shape, (scale,) = self._parameters(size, scale=scale)
        scale = self._nonnegative("rayleigh", "scale", scale)
        return scale * np.sqrt(2 * self.standard_exponential(shape))

    def weibull(self, a: ArrayLike, size: Size = None) -> Floats:
        """Weibull with the shape `a` and the scale 1. It is 0 where `a` is."""
        shape, (a,) = self._parameters(size, a=a)
        a = self._nonnegative("weibull", "a", a)
        drawn = self.standard_exponential(shape)
        if anywhere(a == 0):
            drawn, a = np.where(a == 0, 0.0, drawn), np.where(a == 0, 1.0, a)
        return drawn ** (1 / a)

    def pareto(self, a: ArrayLike, size: Size = None) -> Floats:
        """Pareto II with the shape `a`, as in NumPy: add 1 for the classical law."""
        shape, (a,) = self._parameters(size, a=a)
        a = self._positive("pareto", "a", a)
        return np.expm1(self.standard_exponential(shape) / a)

    def power(self, a: ArrayLike, size: Size = None) -> Floats:
        """On (0, 1), with a density in proportion to the power `a - 1`."""
        shape, (a,) = self._parameters(size, a=a)
        a = self._positive("power", "a", a)
        return np.exp(-self.standard_exponential(shape) / a)

    def gumbel(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Gumbel's law of the maximum."""
        shape, (loc, scale) = self._parameters(size, loc=loc, scale=scale)
        scale = self._nonnegative("gumbel", "scale", scale)
        return loc - scale * np.log(self.standard_exponential(shape))

    def logistic(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Logistic."""
        shape, (loc, scale) = self._parameters(size, loc=loc, scale=scale)
        scale = self._nonnegative("logistic", "scale", scale)
        level = self.random(shape)
        return loc + scale * np.log(level / (1 - level))

    def laplace(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Double exponential."""
        shape, (loc, scale) = self._parameters(size, loc=loc, scale=scale)
        scale = self._nonnegative("laplace", "scale", scale)
        level = 2 * self.random(shape) - 1
        return loc - scale * np.sign(level) * np.log1p(-abs(level))

    def standard_cauchy(self, size: Size = None) -> Floats:
        """Cauchy with the quartiles ±1."""
        return np.tan(np.pi * (self.random(size) - 0.5))

    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size = None
    ) -> Floats:
        """Triangular from `left` to `right`, with its peak at `mode`."""
        shape, (left, mode, right) = self._parameters(size, left=left, mode=mode, right=right)
        rise = self._nonnegative("triangular", "mode − left", mode - left)
        fall = self._nonnegative("triangular", "right − mode", right - mode)
        width = right - left
        # Ends that meet during a solve give that point.
        if not self._in_solve:
            self._positive("triangular", "right − left", width)
        level = self.random(shape)
        below = left + np.sqrt(level * width * rise)
        return np.where(level * width < rise, below, right - np.sqrt((1 - level) * width * fall))

    def standard_gamma(
        self,
        shape: ArrayLike,
        size: Size = None,
        dtype: DTypeLike = np.float64,
        out: Array | None = None,
    ) -> Floats:
        """Gamma with the mean `shape` and the scale 1."""
        size, (shape,) = self._parameters(self._size(size, dtype, out), shape=shape)
        shape = self._nonnegative("standard_gamma", "shape", shape)
        return _deliver(self._by_rejection("gamma", size, shape), dtype, out)

    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        """Gamma with the mean `shape * scale`."""
        size, (shape, scale) = self._parameters(size, shape=shape, scale=scale)
        shape = self._nonnegative("gamma", "shape", shape)
        return self._nonnegative("gamma", "scale", scale) * self._by_rejection("gamma", size, shape)

    def chisquare(self, df: ArrayLike, size: Size = None) -> Floats:
        """χ² with `df` degrees of freedom."""
        shape, (df,) = self._parameters(size, df=df)
        return self._chisquare(shape, self._positive("chisquare", "df", df))

    def noncentral_chisquare(self, df: ArrayLike, nonc: ArrayLike, size: Size = None) -> Floats:
        """Noncentral χ², with the mean `df + nonc`."""
        shape, (df, nonc) = self._parameters(size, df=df, nonc=nonc)
        df = self._positive("noncentral_chisquare", "df", df)
        return self._chisquare(shape, df, self._nonnegative("noncentral_chisquare", "nonc", nonc))

    def f(self, dfnum: ArrayLike, dfden: ArrayLike, size: Size = None) -> Floats:
        """Fisher's F."""
        shape, (dfnum, dfden) = self._parameters(size, dfnum=dfnum, dfden=dfden)
        dfnum, dfden = self._positive("f", "dfnum", dfnum), self._positive("f", "dfden", dfden)
        return self._chisquare(shape, dfnum) / dfnum * self._precision(shape, dfden)

    def noncentral_f(
        self, dfnum: ArrayLike, dfden: ArrayLike, nonc: ArrayLike, size: Size = None
    ) -> Floats:
        """Fisher's F with a noncentral numerator."""
        shape, (dfnum, dfden, nonc) = self._parameters(size, dfnum=dfnum, dfden=dfden, nonc=nonc)
        dfnum = self._positive("noncentral_f", "dfnum", dfnum)
        dfden = self._positive("noncentral_f", "dfden", dfden)
        nonc = self._nonnegative("noncentral_f", "nonc", nonc)
        return self._chisquare(shape, dfnum, nonc) / dfnum * self._precision(shape, dfden)

    def standard_t(self, df: ArrayLike, size: Size = None) -> Floats:
        """Student's t with `df` degrees of freedom."""
        shape, (df,) = self._parameters(size, df=df)
        df = self._positive("standard_t", "df", df)
        return self.standard_normal(shape) * np.sqrt(self._precision(shape, df))

    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Floats:
        """Beta with the mean `a / (a + b)`."""
        shape, (a, b) = self._parameters(size, a=a, b=b)
        a, b = self._positive("beta", "a", a), self._positive("beta", "b", b)
        return owned(self._by_rejection("beta", shape, a, b))

    def dirichlet(self, alpha: ArrayLike, size: Size = None) -> Floats:
        """Shares that sum to 1 along the last axis, with means in proportion to `alpha`."""
        shape, (alpha,) = self._align(size, {"alpha": vectors("alpha", alpha)}, vector_axes=1)
        alpha = self._nonnegative("dirichlet", "alpha", alpha)
        shape = (*shape, alpha.shape[-1])
        return owned(self._variates.derived("dirichlet", "bits", shape, _shares, [alpha]))

    def vonmises(self, mu: ArrayLike, kappa: ArrayLike, size: Size = None) -> Floats:
        """Angles from −π to π, with the mode `mu` and the concentration `kappa`."""
        shape, (mu, kappa) = self._parameters(size, mu=mu, kappa=kappa)
        kappa = self._nonnegative("vonmises", "kappa", kappa)
        angles = mu + self._by_rejection("vonmises", shape, kappa)
        return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))

    def wald(self, mean: ArrayLike, scale: ArrayLike, size: Size = None) -> Floats:
        """Inverse Gaussian, with the variance `mean**3 / scale`."""
        shape, (mean, scale) = self._parameters(size, mean=mean, scale=scale)
        mean, scale = self._positive("wald", "mean", mean), self._positive("wald", "scale", scale)
        return mean * self._by_rejection("wald", shape, scale / mean)

    def _scaled(self, law: str, shape: Shape, scale: Floats, loc: Floats | None = None) -> Floats:
        """`loc + scale * variates`. The first pass is also the copy out of the cache."""
        drawn = self._variates.standard(law, shape)
        if scale.ndim or scale != 1:
            drawn = np.multiply(drawn, scale, out=spare(drawn))
        if loc is not None and (loc.ndim or loc != 0):
            drawn = np.add(drawn, loc, out=spare(drawn))
        return owned(drawn)

    def _chisquare(self, shape: Shape, df: Floats, nonc: Floats | None = None) -> Floats:
        half = df / 2
        if nonc is not None:
            # The noncentral law is a Poisson mixture of central ones.
            half = half + self._by_rejection("poisson", shape, nonc / 2)
        return 2 * self._by_rejection("gamma", shape, half)

    def _precision(self, shape: Shape, df: Floats) -> Floats:
        """`df` over a χ² variable, which can underflow if `df` is small."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return df / self._chisquare(shape, df)

    def _size(self, size: Size, dtype: DTypeLike, out: Array | None) -> Size:
        """Checks `dtype` and `out`, which implies the size."""
        if dtype is not np.float64 and np.dtype(dtype) not in (np.float64, np.float32):
            raise TypeError(f"dtype: is {np.dtype(dtype)}, but must be float64 or float32")
        if out is None:
            return size
        if not isinstance(out, np.ndarray) or out.dtype != np.dtype(dtype):
            raise TypeError(f"out: expected an array of {np.dtype(dtype)}, but got {out!r:.80}")
        shape = out.shape[1:] if size is None else shape_of(size)
        if out.shape != (len(self), *shape):
            raise wrong_shape("out", (len(self), *shape), out.shape)
        return shape


def _deliver(drawn: Floats, dtype: Any, out: Array | None) -> Array:
    if out is None:
        return drawn.astype(dtype, copy=not drawn.flags.writeable)
    out[...] = drawn
    return out


def _shares(seeds: Array, alpha: Floats) -> Floats:
    logarithms = by_rejection("log_gamma", seeds, alpha)
    largest = logarithms.max(axis=-1, keepdims=True, initial=np.finfo(float).min)
    weights = np.exp(logarithms - largest)
    # The largest weight is 1, unless every alpha is 0. NumPy gives zeros then.
    shares: Floats = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1.0)
    return shares
