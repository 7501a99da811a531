"""Nonlinear least squares."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Floats, floats, limits, require_callable, vector, wrong_shape
from ._objective import Function, needs
from ._result import Result
from ._run import Options, prepare

if TYPE_CHECKING:
    from typing_extensions import Unpack

# With fewer points, a call on some of them saves little beside Python's own time.
_LEAST_PART = 2048


@dataclass(kw_only=True, eq=False, repr=False)
class CurveFit(Result):
    """What `curve_fit` returns. Its `x` holds the parameters, and its `fun` the mean squared
    residual. It unpacks as SciPy's `popt, pcov`, and then raises if the fit has not converged.

    Attributes:
        covariance: Of the parameters. It is NaN for one that rests on a bound or that the points do
            not determine, and throughout if the fit has not converged.
        standard_errors: The roots of its diagonal.
        sum_of_squares: Of the residuals, each divided by its `sigma`.
        degrees_of_freedom: The points, less the parameters that they determine.
    """

    covariance: Floats
    standard_errors: Floats
    sum_of_squares: float
    degrees_of_freedom: int

    def __iter__(self) -> Iterator[Floats]:
        if not self.success:
            raise RuntimeError(f"the fit has not converged: {self.message}")
        return iter((self.x, self.covariance))

    def __getitem__(self, part: int) -> Floats:
        return tuple(self)[part]

    def _rows(self) -> dict[str, Any]:
        return {**super()._rows(), "standard errors": self.standard_errors}


def curve_fit(
    f: Function,
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    *,
    bounds: Any = None,
    jac: Function | None = None,
    **options: "Unpack[Options]",
) -> CurveFit:
    """Fits `ydata ≈ f(xdata, *parameters)` by least squares, with the arguments of SciPy's.

    >>> t = np.arange(5.0)
    >>> popt, pcov = curve_fit(lambda t, a, b: a * np.exp(-b * t), t, [5.1, 2.9, 1.9, 1.1, 0.7])
    >>> popt.round(1)
    array([5.1, 0.5])

    With many points, the first steps are taken on some of them, if `f` treats each point alone.

    Args:
        f: The model. It returns one value for each point.
        xdata: An array with the points along its last axis, or any object that `f` understands.
        ydata: The observed values.
        p0: The start. By default each parameter that `f` names is 1, or within its bounds.
        sigma: The standard deviation of each value, or of all.
        absolute_sigma: Takes `sigma` as it is for the covariance, and not only as relative weights.
        bounds: `(lower, upper)`, each one number or one for each parameter, or SciPy's `Bounds`.
        jac: `jac(xdata, *parameters)` returns a row for each point. By default, differences.
        options: See `Options`.
    """
    require_callable("f", f)
    if isinstance(xdata, list | tuple):
        xdata = floats("xdata", xdata)
    observed = vector("ydata", ydata)
    weights = None if sigma is None else 1 / _deviations(sigma, len(observed))
    start = np.ones(_parameters(f)) if p0 is None else vector("p0", p0)
    settings, watcher = prepare("curve_fit", (xdata, observed, weights), options)
    settings.threads = 1
    if bounds is not None:
        lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        ends = ((lower, -np.inf), (upper, np.inf))
        low, high = (limits("bounds", np.squeeze(end), none, len(start)) for end, none in ends)
        settings.bounds = (low, high)
        start = _inside(low, high) if p0 is None else np.clip(start, low, high)
    curve = Curve(f, jac, xdata, observed, weights, start)
    record, fields = _native.fit_curve(curve, start, bool(absolute_sigma), settings, watcher)
    fields["covariance"] = fields["covariance"].reshape(len(start), -1)
    return watcher.deliver(CurveFit(**record, **fields))


class Curve:
    """What `curve_fit.rs` reads and calls."""

    def __init__(
        self,
        f: Function,
        jac: Function | None,
        xdata: Any,
        observed: Floats,
        weights: Floats | None,
        start: Floats,
    ) -> None:
        self._f, self._jac, self._xdata = f, jac, xdata
        self._observed, self._weights = observed, weights
        self.points = len(observed)
        self.has_jacobian = jac is not None
        self.least_sample = _LEAST_PART if self._is_pointwise(start) else self.points

    def evaluate(
        self, x: Floats, rows: NDArray[np.intp], jacobian: bool
    ) -> tuple[Floats, Floats | None]:
        """The residuals of these points, and their Jacobian if it is wanted.

        The verdict rests on calls with all points in their own order, whatever `f` does with them.
        """
        is_part = self.least_sample <= 2 * len(rows) <= self.points
        xdata = self._xdata[..., rows] if is_part else self._xdata
        length = len(rows) if is_part else self.points
        values = self._values(xdata, x, length)
        residuals = (values if is_part else values[rows]) - self._observed[rows]
        slopes = None
        if jacobian and self._jac:
            slopes = floats("the values of jac", self._jac(xdata, *x))
            if slopes.shape != (length, len(x)):
                raise wrong_shape("the values of jac", (length, len(x)), slopes.shape)
            slopes = slopes if is_part else slopes[rows]
        if self._weights is None:
            return residuals, slopes
        weights = self._weights[rows]
        return residuals * weights, None if slopes is None else slopes * weights[:, None]

    def _values(self, xdata: Any, x: Floats, length: int) -> Floats:
        return vector("the values of f", self._f(xdata, *x), length)

    def _is_pointwise(self, start: Floats) -> bool:
        """Whether `f` gives some points alone what it gives them among all."""
        is_array = isinstance(self._xdata, np.ndarray) and self._xdata.shape[-1:] == (self.points,)
        if not is_array or self.points < 4 * _LEAST_PART:
            return False
        rows = np.arange(self.points)[:: -(self.points // _LEAST_PART)]
        among_all = self._values(self._xdata, start, self.points)[rows]
        try:
            alone = self._values(self._xdata[..., rows], start, len(rows))
        except (ValueError, IndexError):
            return False
        return bool(np.allclose(alone, among_all, rtol=1e-9, atol=0.0))


def _parameters(f: Function) -> int:
    found = sum(1 for _ in takewhile(lambda arguments: needs(f, arguments), count(2)))
    if found == 0:
        raise ValueError("p0: is needed, since f does not name its parameters")
    return found


def _deviations(sigma: ArrayLike, points: int) -> Floats:
    deviations = vector("sigma", sigma, points)
    for point in np.flatnonzero(~(deviations > 0)):
        raise ValueError(f"sigma: entry {point} is {deviations[point]}, but must be above 0")
    return deviations


def _inside(lower: Floats, upper: Floats) -> Floats:
    """1, or else the middle of two bounds, or 1 inside a single one."""
    with np.errstate(invalid="ignore"):
        choices = [(lower + upper) / 2, lower + 1, upper - 1]
    return np.select([np.isfinite(choice) for choice in choices], choices, 1.0)
