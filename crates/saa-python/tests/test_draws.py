"""The shapes, keywords, edge cases and errors of draws, against NumPy's `Generator`."""

import inspect
from typing import Any

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import saaopt
from saaopt import Draws

CUBE = np.arange(24).reshape(2, 3, 4)
METHODS = {name for name in dir(np.random.Generator) if name[0] != "_"} - {"bit_generator"}


def call(source: Any, text: str) -> Any:
    """One line, as a user would write it for either source."""
    return eval(
        f"source.{text}", {"source": source, "np": np, "cube": CUBE, "inf": inf, "nan": nan}
    )


def lines(text: str) -> list[str]:
    return [part.strip() for line in text.strip().splitlines() for part in line.split(";")]


@pytest.mark.parametrize("name", sorted(METHODS))
def test_the_parameters_are_numpys(name: str) -> None:
    def parameters(home: type) -> list[tuple[str, Any]]:
        found = inspect.signature(getattr(home, name)).parameters.values()
        return [(own.name, own.default) for own in found if own.name != "self"]

    assert parameters(Draws) == parameters(np.random.Generator)
    assert getattr(Draws, name).__doc__


SHAPED = """
random((2, 0)); random(np.int8(2), np.float32); random(np.array([2, 3])); random(())
standard_normal(2, "f"); standard_exponential(2, method="inv"); standard_gamma([1, 2], dtype="f")
normal([[1], [2]], [1, 2, 3]); gamma([1, 2], size=(3, 2)); wald([1, 2], [[1], [2]])
noncentral_f([1, 2], 3, [[0], [1]]); vonmises([1, 2], 3); negative_binomial([1, 2.5], 0.5)
geometric([0.5, 1]); logseries([0, 0.5]); zipf([2, 3]); hypergeometric([3, 4], 2, [[1], [2]])
integers([1, 2], [[5], [6]]); integers(9, dtype=np.uint8); integers(2, size=3, dtype=bool)
integers(0, size=0); integers(2**64, dtype=np.uint64); integers([1, 2**62]); integers(1e3)
multinomial([1, 2], [0.5, 0.5]); multinomial(3, [[0.5, 0.5]] * 3, (4, 3)); dirichlet([1, 2], 3)
dirichlet([]); multivariate_hypergeometric([1, 2], 2, (3, 4), "count")
multivariate_normal([0, 0], np.eye(2), (3, 4), "raise", 1e-6, method="cholesky")
choice(cube); choice(cube, (5, 6), axis=1); choice(cube, 2, False, axis=-1); choice(0, 0)
choice([], 0); choice(["a", "b"], 2, False, [0.5, 0.5], 0, False); choice(9, (2, 3), False)
choice(4, p=np.float32([0.1, 0.2, 0.3, 0.4])); choice(10**15, 2, False); choice(10**15)
permutation(0); permutation(4); permutation([0.5, 1.5]); permutation(cube, 1); permutation([])
permuted(cube); permuted(cube, axis=1); permuted(cube, axis=-1); permuted([])
"""


@pytest.mark.parametrize("text", lines(SHAPED))
@pytest.mark.parametrize("samples", [0, 7])
def test_a_sample_has_numpys_shape_and_type(text: str, samples: int) -> None:
    theirs, ours = np.asarray(call(np.random.default_rng(0), text)), call(Draws(samples), text)
    assert (ours.shape, ours.dtype) == ((samples, *theirs.shape), theirs.dtype)


CERTAIN = """
uniform(2, 2); normal(2, 0); normal(nan); normal(0, nan); lognormal(0, 0); exponential(0)
gumbel(2, 0); logistic(2, 0); laplace(2, 0); rayleigh(0); weibull(0); power(inf); wald(2, inf)
gamma(0); gamma(2, 0); gamma(nan); standard_gamma([0, 0]); beta(nan, 1); vonmises(1, inf)
vonmises(0, nan); wald(nan, 1); noncentral_chisquare(1, nan); standard_t(nan)
dirichlet([0, 0]); dirichlet([0, 1e-300]); dirichlet([nan, 1]); dirichlet([3])
multivariate_normal([1, 2], np.zeros((2, 2))); multivariate_normal([1], [[0]], 2, "raise")
poisson(0); binomial(0, 0.5); binomial(9, [0, 1]); negative_binomial(3, 1); geometric(1)
geometric(1e-300); logseries(0); zipf(2000); zipf(inf); hypergeometric(0, 0, 0)
hypergeometric([0, 5, 5, 5], [5, 0, 5, 5], [3, 3, 0, 10]); multinomial(0, [0.5, 0.5])
multinomial(4, [0, 1, 0, 0]); multinomial(4, [0, 0]); multivariate_hypergeometric([2, 0, 3], 5)
integers(3, 4); integers(3, 3, endpoint=True); integers(-2.5, -1.5); integers(2**63 - 1, 2**63)
integers(-(2**63), 1 - 2**63); integers(2**64 - 1, 2**64 - 1, dtype="u8", endpoint=True)
integers(255, 256, dtype="u1"); integers(1, 2, dtype=bool); integers([2**62, 1], [2**62 + 1, 2])
choice(1); choice(3, p=[0, 1, 0]); choice(99, 1, False, np.arange(99) == 7); permutation(1)
"""


@pytest.mark.parametrize("text", lines(CERTAIN))
def test_edge_cases_give_what_numpy_gives(text: str) -> None:
    theirs = call(np.random.default_rng(0), text)
    for ours in call(Draws(20), text):
        assert_array_equal(ours, theirs, strict=True)


REFUSED = """
random(-1); random(2.0); random(dtype=int); random(2, out=np.empty(3)); random(out=np.empty(7, "f"))
uniform(1, 0); uniform(0, inf); normal(0, -1); normal(0, [1, -1]); normal([1, 2], [1, 2, 3])
normal([1, 2], size=3); lognormal(0, -1); exponential(-1); rayleigh(-1); weibull(-1); pareto(0)
power(0); gumbel(0, -1); logistic(0, -1); laplace(0, -1); triangular(1, 0, 2); triangular(0, 3, 2)
triangular(1, 1, 1); gamma(-1); gamma(1, -1); standard_gamma(-1); chisquare(0); standard_t(0)
noncentral_chisquare(0, 1); noncentral_chisquare(1, -1); f(0, 1); f(1, 0); noncentral_f(1, 1, -1)
beta(0, 1); beta(1, 0); vonmises(0, -1); wald(0, 1); wald(1, 0); dirichlet([1, -1])
multivariate_normal([0], np.eye(2)); multivariate_normal([0], [[-1]], check_valid="raise")
multivariate_normal([0], [[-1]]); multivariate_normal([0], [[0]], method="cholesky")
multivariate_normal([0], [[1]], method="qr"); multivariate_normal([0], [[1]], check_valid="no")
poisson(-1); poisson(nan); poisson(1e19); binomial(-1, 0.5); binomial(1, 1.5); binomial(1, nan)
negative_binomial(0, 0.5); negative_binomial(1, 0); negative_binomial(1, 1e-19); geometric(0)
geometric(1.5); logseries(1); zipf(1); zipf(nan); hypergeometric(1, 1, 3); hypergeometric(-1, 3, 1)
hypergeometric(10**9, 1, 1); multinomial(-1, [1]); multinomial(1, []); multinomial(1, [0.7, 0.6, 0])
multinomial(1, [-0.1, 1]); multivariate_hypergeometric([1, 2], 4)
multivariate_hypergeometric([-1, 2], 1); multivariate_hypergeometric([1], 1, method="no")
integers(0); integers(3, 3); integers(3, 2, endpoint=True); integers(257, dtype="u1")
integers(-1, 2, dtype="u8"); integers(2**63 + 1); integers(3, dtype=bool); integers(3, dtype=float)
integers(nan); choice(0); choice(-1); choice([]); choice(3, 4, False); choice(2, p=[0.5, 0.6])
choice(2, p=[1]); choice(2, p=[nan, 1]); choice(2, p=[-1, 2]); choice(2, 2, False, [1, 0])
choice(cube, axis=3); permutation(2.0); permutation(cube, 3); permuted(3); permuted(cube, axis=3)
"""


@pytest.mark.parametrize("text", lines(REFUSED))
def test_errors_are_those_of_numpy(text: str) -> None:
    # Warnings are errors in these tests.
    with pytest.raises((ValueError, TypeError, LookupError, OverflowError, Warning)) as theirs:
        call(np.random.default_rng(0), text)
    with pytest.raises(theirs.type):
        call(Draws(7), text)


def test_what_has_no_meaning_for_a_sample_is_refused_by_name() -> None:
    draws = Draws(4)
    with pytest.raises(ValueError, match="shuffle: .* use permutation"):
        draws.shuffle(np.arange(4))
    with pytest.raises(TypeError, match="spawn: .* generators"):
        draws.spawn(2)
    with pytest.raises(AttributeError, match="bit_generator: .* generators"):
        _ = draws.bit_generator
    with pytest.raises(ValueError, match="binomial: needs a whole n"):
        draws.binomial(2.5, 0.5)


def test_a_solver_steps_back_from_a_parameter_out_of_range() -> None:
    tried = []

    def cost(x: Any, draws: Draws) -> Any:
        tried.append(x[0])
        return (draws.exponential(x[0]) - 0.01) ** 2

    found, unit = saaopt.minimize(cost, [0.5], samples=1000), Draws(1000).exponential()
    assert min(tried) < 0 and found.success
    assert found.x[0] == pytest.approx(0.01 * unit.mean() / (unit**2).mean(), rel=1e-3)


def test_out_has_a_row_for_each_sample() -> None:
    out = np.empty((4, 3), np.float32)
    assert Draws(4).standard_gamma(2, dtype=np.float32, out=out) is out
    assert_array_equal(out, Draws(4).gamma(2, size=3).astype(np.float32))
    assert Draws(4).permuted([1, 2, 3], out=out.astype(float)).sum() == 24


def test_orders_keep_what_belongs_together() -> None:
    draws = Draws(50)
    for row in draws.permutation(CUBE, axis=1):
        assert_array_equal(row[:, np.argsort(row[0, :, 0])], CUBE)
    lined = draws.permuted(CUBE, axis=1)
    assert (np.sort(lined, axis=2) == CUBE).all() and (np.diff(lined, axis=3) != 1).any()
    assert (np.sort(draws.permuted(CUBE).reshape(50, -1)) == CUBE.ravel()).all()
    own = np.arange(200).reshape(50, 4)
    mixed = own.copy()
    draws.shuffle(mixed)
    assert (np.sort(mixed) == own).all() and (mixed != own).any()
    assert draws.permutation(np.arange(50)).shape == (50, 50)


def test_bytes() -> None:
    strings = Draws(5).bytes(11)
    assert len(set(strings)) == 5 and {len(string) for string in strings} == {11}


def test_the_numbers_are_those_of_the_rust_crates() -> None:
    # saa-core's tests pin what follows the first 64 bits of sample 2.
    draws = Draws(3, seed=1)
    draws.seeds()
    assert (draws.random()[2], draws.normal()[2]) == (0.15991132088548554, -0.15521565254657055)


def test_the_numbers_that_checkpoints_rely_on_stay() -> None:
    draws = Draws(3, seed=1)
    texts = """seeds(); gamma(0.5); beta(2, 3); poisson(500); binomial(900, 0.3); standard_t(4)
        integers(10**6); exponential()"""
    # What version 0.1.0 gave.
    released = [
        858052167,
        0.582300766306,
        0.0671866115595,
        492,
        286,
        0.231546547678,
        452556,
        2.40648725498,
    ]
    assert_allclose([call(draws, text)[2] for text in lines(texts)], released, rtol=1e-11)


def test_correlated_normals_and_weighted_choices() -> None:
    draws = Draws(100_000)
    covariance = [[4.0, 2.0, 0.0], [2.0, 1.0, 0.0], [0.0, 0.0, 9.0]]
    drawn = draws.multivariate_normal([1, 2, 3], covariance)
    assert_allclose(np.cov(drawn.T), covariance, atol=0.15)
    assert_allclose(drawn.mean(axis=0), [1, 2, 3], atol=0.05)
    chosen = draws.choice(["a", "b", "c"], p=[0.2, 0.0, 0.8])
    assert_allclose([(chosen == level).mean() for level in "abc"], [0.2, 0, 0.8], atol=0.01)


def test_shapes() -> None:
    draws = Draws(5)
    assert draws.normal().shape == (5,)
    assert draws.normal(size=(2, 3)).shape == (5, 2, 3)
    assert draws.normal([1, 2, 3]).shape == (5, 3)
    assert draws.poisson(draws.gamma(2.0)).shape == (5,)
    assert draws.normal(draws.normal(), [1, 2, 3]).shape == (5, 3)
    assert draws.multinomial(draws.poisson(9), draws.dirichlet([1, 2, 3])).shape == (5, 3)
    assert draws.beta([], 1).shape == (5, 0)
    assert draws.dirichlet(np.ones(5)).shape == (5, 5)
    assert draws.normal(np.arange(5), size=5).shape == (5, 5)
    with pytest.raises(ValueError, match=r"loc: .* \(2,\) or \(5, 2\), but got \(3,\)"):
        draws.normal([1, 2, 3], size=2)


def test_a_parameter_changes_no_later_draw() -> None:
    first, second = Draws(100), Draws(100)
    first.poisson(0.1)
    second.poisson(1000.0)
    assert_array_equal(first.normal(), second.normal())


@pytest.mark.parametrize("width", [1, 2, 3, 16, 32, 64])
@pytest.mark.parametrize("samples", [3, 64, 256])
def test_a_shared_parameter_as_long_as_a_call_is_not_misread(width: int, samples: int) -> None:
    def cost(size: Any) -> Any:
        def function(x: Any, draws: Draws) -> Any:
            level = draws.normal(draws.normal())
            return (x[0] - level - draws.normal(np.arange(width), size=size).mean(axis=1)) ** 2

        return function

    implied, stated = (saaopt.minimize(cost(size), 0, samples=samples) for size in (None, width))
    assert (implied.x[0], implied.fun) == (stated.x[0], stated.fun)


def test_seeds_serve_a_simulator_of_single_runs() -> None:
    def simulator(x: Any, draws: Draws) -> Any:
        return [(x[0] - generator.normal(3.0)) ** 2 for generator in draws.generators()]

    found = saaopt.minimize(simulator, 0, samples=50)
    own = [np.random.default_rng(seed).normal(3.0) for seed in Draws(50).seeds()]
    assert found.x[0] == pytest.approx(np.mean(own), abs=1e-5)
