"""Constraints without samples, and sampled ones beside a plain objective."""

from collections import Counter
from typing import Any

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint

import saaopt
from saaopt import Constraint, Draws


@pytest.mark.parametrize("n", [3, 8, 20, 60])
def test_a_jacobian_is_used_and_each_point_is_evaluated_once(n: int) -> None:
    centres = np.random.default_rng(n).normal(size=(n, n))
    visits: Counter[bytes] = Counter()

    def room(x: Any) -> Any:
        visits[x.tobytes()] += 1
        return 4 * n - ((x - centres) ** 2).sum(axis=1)

    def cost(x: Any) -> Any:
        return x.sum(), np.ones(n)

    rule: Any = {"type": "ineq", "fun": room, "jac": lambda x: -2 * (x - centres)}
    start = np.zeros(n)
    peer = scipy.optimize.minimize(cost, start, jac=True, constraints=rule, tol=1e-10)
    peer_calls = visits.total()
    visits.clear()
    found = saaopt.minimize(cost, start, jac=True, constraints=rule)
    assert found.success and found.fun == pytest.approx(peer.fun, rel=1e-7)
    # The start is also called once for the number of values.
    assert visits.total() == len(visits) + 1 <= 3 * peer_calls


def ring(x: Any) -> Any:
    return np.array([x @ x, x[0]])


def ring_jacobian(x: Any) -> Any:
    return np.array([2 * x, [1.0, 0.0]])


@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(ring, [1, -np.inf], [25, 9]),
        NonlinearConstraint(ring, [1, -np.inf], [25, 9], jac=ring_jacobian),
        NonlinearConstraint(
            ring, [1, -np.inf], [25, 9], jac=lambda x: scipy.sparse.csr_array(ring_jacobian(x))
        ),
    ],
)
def test_each_finite_end_has_its_multiplier(constraint: Any) -> None:
    found = saaopt.minimize(lambda x: ((x - [6, 8]) ** 2).sum(), [1.0, 1.0], constraints=constraint)
    assert found.success and found.multipliers is not None
    assert_allclose([*found.x, *found.multipliers], [3, 4, 0, 1, 0], atol=1e-6)


def test_a_constraint_may_return_its_jacobian_too() -> None:
    both = Constraint(lambda x: (ring(x), ring_jacobian(x)), "<=", [25, 9], jac=True)
    found = saaopt.minimize(lambda x: ((x - [6, 8]) ** 2).sum(), [1.0, 1.0], constraints=both)
    assert_allclose(found.x, [3, 4], atol=1e-6)


def test_a_jacobian_of_the_wrong_shape_is_named() -> None:
    wrong = NonlinearConstraint(ring, -np.inf, 25, jac=lambda x: 2 * x)
    with pytest.raises(ValueError, match=r"gradients of constraints\[0\].*\(2, 2\)"):
        saaopt.minimize(lambda x: x.sum(), [1.0, 1.0], constraints=wrong)


@pytest.mark.parametrize("jac", [None, True, "sum"])
@pytest.mark.parametrize("given", [{}, {"samples": 5000}, {"data": np.linspace(0.5, 2.5, 5000)}])
def test_a_plain_objective_goes_with_sampled_constraints(jac: Any, given: dict[str, Any]) -> None:
    def weights(samples: Any) -> Any:
        return samples.normal(1.0, 0.1) if isinstance(samples, Draws) else samples

    def total(x: Any, samples: Any) -> Any:
        own = weights(samples)
        rows = np.outer(own, [1, 1])
        gradients = rows.sum(axis=0) if jac == "sum" else rows
        return (own * x.sum(), gradients) if jac else own * x.sum()

    found = saaopt.minimize(
        lambda x: (x @ x, 2 * x) if jac else x @ x,
        [0.0, 3.0],
        jac=bool(jac),
        constraints=Constraint(total, "==", 2.0, jac=jac),
        **given,
    )
    mean = weights(given.get("data", Draws(found.sample_size))).mean()
    assert found.success and found.sample_size >= 5000
    assert_allclose(found.x, 1 / mean, rtol=1e-7)


@pytest.mark.parametrize("test", [lambda x: x[0] >= 1, lambda x: x >= 1, lambda x: [True, False]])
def test_a_test_is_no_constraint(test: Any) -> None:
    for constraint in (test, {"type": "ineq", "fun": test}, NonlinearConstraint(test, 1, 1)):
        with pytest.raises(TypeError, match=r"constraints\[0\]: returns True or False"):
            saaopt.minimize(lambda x: x @ x, [2.0, 2.0], constraints=constraint)


def test_keep_feasible_is_refused_where_it_means_something() -> None:
    for kept in (
        LinearConstraint([[1, -1]], -1, 0, keep_feasible=True),
        NonlinearConstraint(ring, [1, 0], [1, 5], keep_feasible=[False, True]),
    ):
        with pytest.raises(ValueError, match="keep_feasible"):
            saaopt.minimize(lambda x: x @ x, [0.5, 0.5], constraints=kept)
    equality = LinearConstraint([[1, 1]], 2, 2, keep_feasible=True)
    assert_allclose(saaopt.minimize(lambda x: x @ x, [0.0, 0.0], constraints=equality).x, 1)


def test_constraints_and_bounds_may_come_from_generators() -> None:
    floors = (Constraint(lambda x, i=i: x[i], ">=", 2) for i in range(2))
    bounds = zip([0, 0, 1], [9, 9, 9])
    found = saaopt.minimize(lambda x: x @ x, [3.0, 3.0, 3.0], bounds=bounds, constraints=floors)
    assert_allclose(found.x, [2, 2, 1])


def test_a_constraint_that_is_not_finite_is_named() -> None:
    rules = [Constraint(lambda x: x[1]), Constraint(lambda x: np.inf)]
    found = saaopt.minimize(lambda x: x @ x, [0.0, 1.0], constraints=rules)
    assert found.status == "not_finite" and "constraint 1" in found.message
