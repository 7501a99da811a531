"""Every law against SciPy's, under each kind of sampling."""

import itertools
import math
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from saaopt import Draws
from streams import draws_of

SAMPLES = 1 << 15
SAMPLINGS = ["independent", "antithetic", "sobol"]
# By the inequality of Dvoretzky, Kiefer and Wolfowitz, chance moves a distribution function of
# this many independent draws further once in 10⁶ times.
DISTANCE = math.sqrt(math.log(2e6) / (2 * SAMPLES))

Case = tuple[str, tuple[Any, ...], Any]
MIRRORED: list[Case] = [
    ("random", (), stats.uniform()),
    ("uniform", (2, 5), stats.uniform(2, 3)),
    ("standard_normal", (), stats.norm()),
    ("normal", (2, 3), stats.norm(2, 3)),
    ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
    ("standard_exponential", (), stats.expon()),
    ("exponential", (3,), stats.expon(scale=3)),
    ("rayleigh", (2,), stats.rayleigh(scale=2)),
    ("weibull", (1.5,), stats.weibull_min(1.5)),
    ("pareto", (2.5,), stats.lomax(2.5)),
    ("power", (0.4,), stats.powerlaw(0.4)),
    ("gumbel", (1, 2), stats.gumbel_r(1, 2)),
    ("logistic", (1, 2), stats.logistic(1, 2)),
    ("laplace", (1, 2), stats.laplace(1, 2)),
    ("standard_cauchy", (), stats.cauchy()),
    ("triangular", (1, 2, 5), stats.triang(0.25, 1, 4)),
    ("triangular", (1, 1, 5), stats.triang(0, 1, 4)),
    ("standard_t", (4,), stats.t(4)),
    ("integers", (-2, 5), stats.randint(-2, 5)),
    ("integers", (-(2**63), 2**63), stats.uniform(-(2.0**63), 2.0**64)),
    ("choice", (4,), stats.randint(0, 4)),
    ("geometric", (0.3,), stats.geom(0.3)),
    ("geometric", (1e-9,), stats.geom(1e-9)),
    ("logseries", (0.3,), stats.logser(0.3)),
    ("logseries", (0.99,), stats.logser(0.99)),
]
UNMIRRORED: list[Case] = [
    ("standard_gamma", (30,), stats.gamma(30)),
    ("gamma", (0.7, 2), stats.gamma(0.7, scale=2)),
    ("chisquare", (3,), stats.chi2(3)),
    ("noncentral_chisquare", (0.5, 3), stats.ncx2(0.5, 3)),
    ("noncentral_chisquare", (4, 0), stats.chi2(4)),
    ("f", (3, 7), stats.f(3, 7)),
    ("noncentral_f", (3, 7, 40), stats.ncf(3, 7, 40)),
    ("beta", (2, 0.5), stats.beta(2, 0.5)),
    ("vonmises", (2, 0), stats.uniform(-np.pi, 2 * np.pi)),
    ("vonmises", (0, 0.3), stats.vonmises(0.3)),
    ("vonmises", (2 * np.pi + 1, 9), stats.vonmises(9, 1)),
    ("vonmises", (0, 1e18), stats.norm(0, 1e-9)),
    ("wald", (2, 3), stats.invgauss(2 / 3, scale=3)),
    ("wald", (1e12, 1), stats.levy()),
    ("poisson", (3.5,), stats.poisson(3.5)),
    ("poisson", (200,), stats.poisson(200)),
    ("binomial", (40, 0.3), stats.binom(40, 0.3)),
    ("binomial", (10**12, 0.9), stats.binom(10**12, 0.9)),
    ("negative_binomial", (2.5, 0.2), stats.nbinom(2.5, 0.2)),
    ("zipf", (2.2,), stats.zipf(2.2)),
    ("hypergeometric", (7, 9, 5), stats.hypergeom(16, 7, 5)),
    ("hypergeometric", (700, 90, 600), stats.hypergeom(790, 700, 600)),
    ("hypergeometric", (10**8, 9 * 10**8, 50), stats.binom(50, 0.1)),
]


def assert_follows(drawn: Any, truth: Any) -> None:
    points = truth.ppf(np.linspace(0.01, 0.99, 50))
    shares = np.searchsorted(np.sort(drawn), points, side="right") / len(drawn)
    assert_allclose(shares, truth.cdf(points), rtol=0, atol=DISTANCE)


def assert_chances(drawn: Any, chances: dict[tuple[int, ...], float]) -> None:
    """Pearson's test of whole rows."""
    rows, counts = np.unique(drawn, axis=0, return_counts=True)
    seen = dict(zip(map(tuple, rows.tolist()), counts))
    assert seen.keys() <= chances.keys()
    expected = len(drawn) * np.array(list(chances.values()))
    assert stats.chisquare([seen.get(row, 0) for row in chances], expected).pvalue > 1e-6


@pytest.mark.parametrize(("law", "parameters", "truth"), MIRRORED + UNMIRRORED)
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_laws(law: str, parameters: tuple[Any, ...], truth: Any, sampling: str) -> None:
    drawn = getattr(draws_of(sampling, 0, SAMPLES), law)(*parameters, size=2)
    assert_array_equal(drawn[3:10], getattr(draws_of(sampling, 3, 10), law)(*parameters, size=2))
    # Independent draws in each case: the two halves of the pairs, in different columns.
    assert_follows(np.concatenate([drawn[::2, 0], drawn[1::2, 1]]), truth)
    if sampling == "antithetic":
        correlation = stats.spearmanr(drawn[::2, 0], drawn[1::2, 0]).statistic
        if (law, parameters, truth) in MIRRORED:
            assert correlation < -0.1
        else:
            assert abs(correlation) < 5 / math.sqrt(SAMPLES / 2)


def test_the_halves_of_a_pair_have_seeds_and_orders_of_their_own() -> None:
    draws = draws_of("antithetic", 0, 2 * SAMPLES)
    seeds = draws.seeds()
    assert (seeds[::2] != seeds[1::2]).all()
    orders = list(itertools.permutations(range(3)))
    pairs = {first + second: 1 / 36 for first in orders for second in orders}
    assert_chances(draws.permutation(3).reshape(-1, 6), pairs)


def test_each_sample_may_have_its_own_parameters() -> None:
    draws = Draws(SAMPLES)
    assert_follows(draws.binomial(draws.poisson(9), 0.25), stats.poisson(2.25))
    assert_follows(draws.gamma(draws.geometric(0.2)), stats.expon(scale=5))
    counts = draws.multinomial(8, draws.dirichlet([2, 3, 4]))
    assert_follows(counts[:, 1], stats.betabinom(8, 3, 6))


def test_zipf_near_its_limit_ends_with_int64() -> None:
    # Far out, the logarithm is uniform.
    drawn = Draws(4 * SAMPLES).zipf(1 + 1e-12)
    assert_follows(np.log2(drawn[drawn > 2**23]), stats.uniform(23, 40))


def test_wide_ranges_of_integers_have_random_last_bits() -> None:
    drawn = Draws(SAMPLES).integers(2**64, dtype=np.uint64)
    assert_chances(drawn[:, None] % 64, {(k,): 1 / 64 for k in range(64)})


@pytest.mark.parametrize("alpha", [[0.5, 2.0, 7.0], [0.02, 0.03, 0.01]])
def test_dirichlet(alpha: list[float]) -> None:
    drawn = Draws(SAMPLES).dirichlet(alpha)
    assert_allclose(drawn.sum(axis=1), 1)
    for shares, own in zip(drawn.T, alpha):
        # Shares next to 1 round to it, so only those below a half are compared.
        truth, points = stats.beta(own, sum(alpha) - own), np.geomspace(1e-30, 0.5, 99)
        assert_allclose((shares[:, None] <= points).mean(axis=0), truth.cdf(points), atol=DISTANCE)


def test_vectors_of_counts() -> None:
    draws, chances, colours = Draws(SAMPLES), [0.2, 0.5, 0.3], [4, 6, 5]
    rows = [row for row in itertools.product(range(5), repeat=3) if sum(row) == 4]
    trials: Any = stats.multinomial(4, chances)
    assert_chances(draws.multinomial(4, chances), {row: trials.pmf(row) for row in rows})
    urn: Any = stats.multivariate_hypergeom(colours, 4)
    drawn = draws.multivariate_hypergeometric(colours, 4)
    assert_chances(drawn, {row: urn.pmf(row) for row in rows})


@pytest.mark.parametrize(
    "weights",
    [[1] * 5, [1] * 48, [1, 0, 2, 3, 4], [1, 2, 3, 4] + [0] * 200, [90, 5, 3, 2] + [0] * 60],
    ids=["few", "many", "few weighted", "many weighted", "one heavy"],
)
def test_choices_without_replacement_are_successive_picks(weights: list[int]) -> None:
    p = np.array(weights) / sum(weights)
    pairs = itertools.permutations(np.flatnonzero(p).tolist(), 2)
    drawn = Draws(SAMPLES).choice(len(p), 2, replace=False, p=p if np.ptp(p) else None)
    assert_chances(drawn, {(a, b): p[a] * p[b] / (1 - p[a]) for a, b in pairs})
