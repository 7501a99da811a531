"""How a function is called: seldom, on few shapes, and without copies of all the data."""

from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import saaopt

ROWS = np.random.default_rng(0).normal(size=(200_000, 4)) * [1, 2, 3, 4]


def summed(x: Any, rows: Any) -> Any:
    return np.cosh((x - rows) / 9).sum(axis=1), np.sinh((x - rows) / 9).sum(axis=0) / 9


def minimiser(rows: Any) -> Any:
    return 4.5 * np.log(np.exp(rows / 9).mean(axis=0) / np.exp(-rows / 9).mean(axis=0))


@pytest.mark.parametrize("source", ["rows", "sorted rows", "draws"])
def test_a_pass_of_summed_gradients_is_a_few_calls_of_few_shapes(source: str) -> None:
    lengths = []
    rows = np.sort(ROWS, axis=0) if source == "sorted rows" else ROWS

    def loss(x: Any, samples: Any) -> Any:
        lengths.append(len(samples))
        return summed(x, samples.normal(size=4) if source == "draws" else samples)

    given: dict[str, Any] = {"data": rows}
    if source == "draws":
        given, rows = {"samples": len(ROWS)}, saaopt.Draws(len(ROWS)).normal(size=4)
    found = saaopt.minimize(loss, np.ones(4), jac="sum", **given)
    assert found.success
    assert_allclose(found.x, minimiser(rows), atol=1e-5)
    values = summed(found.x, rows)[0]
    assert found.standard_error == pytest.approx(values.std(ddof=1) / len(rows) ** 0.5)
    # Each of the five sample sizes has up to three lengths, and the small ones share 50 calls.
    assert len(lengths) <= 50 + 10 * found.passes and len(set(lengths)) <= 15 and min(lengths) >= 64


def test_the_full_sample_is_the_data_itself_and_cannot_be_harmed() -> None:
    data, shared = ROWS[:20_000].copy(), []

    def looks(x: Any, rows: Any) -> Any:
        shared.append(np.shares_memory(rows, data))
        return summed(x, rows)

    def overwrites(x: Any, rows: Any) -> Any:
        rows -= x
        return summed(np.zeros(4), rows)

    for loss in (looks, overwrites):
        found = saaopt.minimize(loss, np.ones(4), data=data, jac="sum")
        assert_allclose(found.x, minimiser(ROWS[:20_000]), atol=1e-5)
        assert_array_equal(data, ROWS[:20_000])
    assert any(shared) and data.flags.writeable


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
@pytest.mark.parametrize("count", [20, 20_000])
def test_a_row_that_is_nan_has_its_own_number_in_any_order(form: Any, count: int) -> None:
    for row in (0, 7, count - 1):
        data = ROWS[:count].copy()
        data[row, 2] = np.nan
        found = saaopt.minimize(
            lambda x, rows: summed(x, np.asarray(rows)), np.ones(4), data=form(data), jac="sum"
        )
        assert found.status == "not_finite" and f"sample {row} " in found.message


@pytest.mark.parametrize(
    "convert", [np.float32, list, lambda g: g[None], lambda g: np.repeat(g, 2)[::2]]
)
def test_a_plain_gradient_may_have_any_form(convert: Any) -> None:
    found = saaopt.minimize(lambda x: (x @ x - 2 * x.sum(), convert(2 * x - 2)), [3, 5], jac=True)
    assert found.success
    assert_allclose(found.x, 1, atol=1e-6)


def test_curvature_from_a_sample_without_the_rare_rows_is_not_taken() -> None:
    random = np.random.default_rng(2)
    features = 1.0 * (random.random((200_000, 50)) < 0.5 * 0.002 ** np.linspace(0, 1, 50))
    levels = random.random(200_000)
    labels = levels < expit(0.8 * features @ random.normal(size=50))

    def loss(x: Any, batch: Any) -> Any:
        rows, chosen = batch
        score = rows @ x
        values = np.logaddexp(0, score) - chosen * score + 0.5e-6 * (x @ x)
        return values, (expit(score) - chosen) @ rows + 1e-6 * len(rows) * x

    found = saaopt.minimize(loss, np.zeros(50), data=(features, labels), jac="sum", tol=1e-6)
    assert found.success and found.passes < 20
