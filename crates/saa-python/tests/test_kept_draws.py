"""Keeping draws between calls changes no number, spares their generation, and ends with the solve."""

import gc
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import saaopt
from saaopt import Draws, _native
from saaopt._draws import cache
from saaopt._draws.variates import Variates
from streams import draws_of, stream_of

# Each takes the draws, a parameter that all samples share, and one for each sample.
REQUESTS: list[Callable[[Draws, float, Any], Any]] = [
    lambda draws, shared, own: draws.normal(),
    lambda draws, shared, own: draws.normal(own, shared),
    lambda draws, shared, own: draws.standard_normal((2, 3)),
    lambda draws, shared, own: draws.lognormal(size=6),
    lambda draws, shared, own: draws.random(),
    lambda draws, shared, own: draws.random(0),
    lambda draws, shared, own: draws.exponential(size=2),
    lambda draws, shared, own: draws.seeds(),
    lambda draws, shared, own: draws.standard_gamma(shared),
    lambda draws, shared, own: draws.standard_gamma(own),
    lambda draws, shared, own: draws.beta(own, shared),
    lambda draws, shared, own: draws.poisson(own[:, None], size=2),
    lambda draws, shared, own: draws.negative_binomial(shared, 0.5),
    lambda draws, shared, own: draws.dirichlet([shared, 1]),
    lambda draws, shared, own: draws.multinomial(np.ceil(own), [0.3, 0.7]),
    lambda draws, shared, own: draws.multivariate_normal([0, 1], [[shared, 0.5], [0.5, 1]], 3),
    lambda draws, shared, own: draws.choice(2, p=[1 / shared, 1 - 1 / shared]),
    lambda draws, shared, own: draws.choice(3 + int(shared), 3, replace=False),
    lambda draws, shared, own: draws.permutation(4),
]


def check_calls(sampling: str, kept: cache.Cache, program_seed: int, call_seed: int) -> None:
    """Calls that stray from one program, on ranges that overlap, and spoil what they receive."""
    usual = np.random.default_rng(program_seed).integers(len(REQUESTS), size=5)
    random = np.random.default_rng([program_seed, call_seed])
    for _ in range(40):
        start, stop = sorted(random.integers(60, size=2).tolist())
        start *= random.random() < 0.6
        program = np.where(random.random(5) < 0.1, random.integers(len(REQUESTS), size=5), usual)
        cached = Draws._of(Variates(kept.stream, start, stop, kept))
        plain = draws_of(sampling, start, stop)
        for request in program[: random.integers(1, 8)]:
            shared = 2.0 + (random.random() < 0.2)
            own = 1.0 + np.arange(start, stop) % 3
            own[random.integers(200) :] += 1
            drawn = REQUESTS[request](cached, shared, own)
            assert_array_equal(drawn, REQUESTS[request](plain, shared, own), strict=True)
            drawn[...], own[...] = 0, 2


@pytest.mark.parametrize("sampling", ["independent", "antithetic", "sobol"])
@pytest.mark.parametrize("capacity", [0, 4000, 12_000, 1 << 28])
@pytest.mark.parametrize("small_block", [0, 400])
def test_any_calls_get_the_numbers_that_they_would_without_a_cache(
    monkeypatch: pytest.MonkeyPatch, sampling: str, capacity: int, small_block: int
) -> None:
    monkeypatch.setattr(cache, "CAPACITY", capacity)
    monkeypatch.setattr(cache, "_SMALL_BLOCK", small_block)
    for program in range(10):
        kept = cache.Cache(stream_of(sampling))
        check_calls(sampling, kept, program + capacity + small_block, 0)
        assert held(kept) <= capacity


def test_threads_may_share_a_cache() -> None:
    kept = cache.Cache(stream_of("independent"))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: check_calls("independent", kept, k // 4, k), range(24)))


def held(kept: cache.Cache) -> int:
    blocks = [block for table in kept._tables.values() for block in table.blocks]
    return sum(rows.nbytes for block in blocks for rows in block)


def cost(x: Any, draws: Draws) -> Any:
    return (np.exp(x[0]) - draws.normal(x[1], size=3).sum(axis=1) - draws.gamma(2.0)) ** 2 + x @ x


def limit(x: Any, draws: Draws) -> Any:
    return draws.normal(size=3)[:, 0] + draws.gamma(3.0) + x[0] - 3


def test_a_solve_generates_each_number_once(monkeypatch: pytest.MonkeyPatch) -> None:
    made = {"standard": 0, "gamma": 0}
    generate, reject = Variates._generate, _native.fill_by_rejection

    def counted_generate(variates: Variates, start: int) -> Any:
        made["standard"] += variates.stop - start
        return generate(variates, start)

    def counted_reject(law: str, seeds: Any, *rest: Any) -> None:
        made["gamma"] += len(seeds)
        reject(law, seeds, *rest)

    monkeypatch.setattr(Variates, "_generate", counted_generate)
    monkeypatch.setattr(_native, "fill_by_rejection", counted_reject)
    found = saaopt.minimize(cost, [1.0, 1.0], samples=5000, constraints=limit)
    assert found.success and found.passes > 3
    assert made == {"standard": 2 * 5000, "gamma": 2 * 5000}

    found, made["gamma"] = saaopt.minimize(cost, [1.0, 1.0], samples=500), 0
    gap = found.gap(replications=3)
    kept, made["gamma"] = made["gamma"], 0
    monkeypatch.setattr(cache, "CAPACITY", 0)
    assert found.gap(replications=3) == gap and made["gamma"] > kept


def test_a_result_holds_no_draws() -> None:
    def still_held() -> int:
        return sum(held(own) for own in gc.get_objects() if type(own) is cache.Cache)

    gc.collect()
    before, during = still_held(), []

    def watch(_: Any) -> None:
        during.append(held(cache.cache_of(_native.Stream(41))))

    found = saaopt.minimize(cost, [1, 1], samples=5000, constraints=limit, seed=41, callback=watch)
    assert max(during) > 5000 * 8 and still_held() <= before
    found.interval(budget=10_000), found.gain()
    assert still_held() <= before
    free = saaopt.minimize(cost, [1, 1], samples=500)
    free.gap(replications=3)
    assert still_held() <= before
    stored = pickle.dumps(found)
    assert len(stored) < 5000 * 8 and pickle.loads(stored).gain() == found.gain()
