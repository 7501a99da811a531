"""`curve_fit` against SciPy's and closed forms."""

import pickle
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import saaopt


def decay(t: Any, height: float, rate: float, floor: float) -> Any:
    return height * np.exp(-rate * t) + floor


def decay_jacobian(t: Any, height: float, rate: float, floor: float) -> Any:
    return np.c_[np.exp(-rate * t), -height * t * np.exp(-rate * t), np.ones(len(t))]


def observed(count: int, model: Any = decay) -> tuple[Any, Any]:
    t = np.linspace(0, 4, count)
    return t, model(t, 2.5, 1.3, 0.5) + 0.05 * np.random.default_rng(count).normal(size=count)


@pytest.mark.parametrize("count", [12, 300, 40_000])
@pytest.mark.parametrize("jac", [None, decay_jacobian])
@pytest.mark.parametrize("absolute", [None, False, True])
def test_estimates_and_covariance_are_scipys(count: int, jac: Any, absolute: bool | None) -> None:
    t, y = observed(count)
    given: Any = {} if absolute is None else {"sigma": 0.1 + t, "absolute_sigma": absolute}
    popt, pcov = saaopt.curve_fit(decay, t, y, jac=jac, **given)
    theirs = scipy.optimize.curve_fit(decay, t, y, jac=decay_jacobian, ftol=1e-14, **given)
    assert_allclose(popt, theirs[0], rtol=1e-6)
    assert_allclose(pcov, theirs[1], rtol=1e-4)


def test_a_model_that_needs_all_its_points_in_order_gets_them() -> None:
    def running_mean(t: Any, *parameters: float) -> Any:
        return np.cumsum(decay(t, *parameters)) / np.arange(1, len(t) + 1)

    t, y = observed(20_000, running_mean)
    # At the second start it looks as if it treated each point alone.
    for start in ([1, 1, 1], [0, 1, 1]):
        with np.errstate(all="ignore"):  # Without a height, the rate is searched far out.
            fit = saaopt.curve_fit(running_mean, t, y, start)
        theirs = scipy.optimize.curve_fit(running_mean, t, y, [2, 1, 1], ftol=1e-14)[0]
        assert_allclose(fit[0], theirs, rtol=1e-5)
        assert fit.sum_of_squares == pytest.approx(((running_mean(t, *fit.x) - y) ** 2).sum())


def test_several_predictors_lie_along_the_first_axis() -> None:
    points = np.random.default_rng(0).normal(size=(2, 10_000))
    fit = saaopt.curve_fit(lambda p, a, b: a * p[0] + b * p[1], points, 3 * points[0] - points[1])
    assert_allclose(fit[0], [3, -1])


def test_a_parameter_on_its_bound_has_no_error_and_the_result_pickles() -> None:
    fit = saaopt.curve_fit(decay, *observed(50), bounds=(0, [2, 9, 9]))
    fit = pickle.loads(pickle.dumps(fit))
    assert fit.success and fit.x[0] == 2 and "standard errors" in repr(fit)
    assert np.isnan(fit.standard_errors).tolist() == [True, False, False]


def test_a_fit_that_has_not_converged_does_not_unpack() -> None:
    t, y = observed(50)
    y[17] = np.nan
    with pytest.raises(RuntimeError, match="sample 17"):
        _, _ = saaopt.curve_fit(decay, t, y)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"f": lambda t, *p: t}, "p0: is needed"),
        ({"f": lambda t, a: t[1:]}, "values of f: expected the shape"),
        ({"sigma": np.zeros(9)}, "sigma: entry 0"),
        ({"sigma": np.eye(9)}, "sigma: expected the shape"),
        ({"jac": lambda t, *p: t}, "values of jac: expected the shape"),
    ],
)
def test_bad_input_is_named(given: dict[str, Any], message: str) -> None:
    t, y = observed(9)
    with pytest.raises(ValueError, match=message):
        saaopt.curve_fit(**{"f": decay, "xdata": t, "ydata": y, **given})


def test_an_exception_comes_back_with_the_fit_so_far() -> None:
    calls = iter(range(60))
    with pytest.raises(StopIteration) as raised:
        saaopt.curve_fit(lambda t, a, b, c: decay(t, a, b, c) + 0 * next(calls), *observed(9))
    assert not vars(raised.value)["last_result"].success
