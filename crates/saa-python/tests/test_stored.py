"""What a release wrote, every later one opens.

For each run, `version-2.zip` holds a checkpoint after two iterations, the pickled result of that
stop, and that of the whole run. The runs' arguments belong to those files, and so never change.
"""

import pickle
import zipfile
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saaopt

CENTRE = np.array([1.0, 2.0])
ROWS = CENTRE + np.linspace(-1.0, 1.0, 200)[:, None]
TABLE = {"a": [0.0, 0, 0, 1, 1, 1], "y": [1.0, 0, 0, 1, 1, 0]}
TRIPS = {"trip": [1, 1, 2, 2, 3, 3], "chosen": [1, 0, 1, 0, 0, 1], "a": [1.0, 0, 1, 0, 1, 0]}
SHARP = [0.2, 1.0, 0.5, 0.9, 0.2, 0.5]
BLURRED = [[0.26, 0.87, 0.5], [0.74, 0.3, 0.42]]
MATRIX = np.array([[2.0, 1.0], [1.0, 2.0]])
LOG_2 = np.log(2)


def bowl(x: Any) -> Any:
    return np.cosh(x - CENTRE).sum()


def on_draws(x: Any, draws: saaopt.Draws) -> Any:
    """Least at the centre on every sample, where its mean is 2."""
    return bowl(x) * draws.uniform(0.5, 1.5)


def on_rows(x: Any, rows: Any) -> Any:
    return np.cosh(x - rows).sum(axis=1), np.sinh(x - rows)


def squares(x: Any) -> Any:
    return x**2


def total(x: Any, draws: saaopt.Draws) -> Any:
    return (x.sum() - 2) * draws.uniform(0.5, 1.5)


sampled = partial(saaopt.minimize, on_draws, [3.0, 5.0], samples=200)
positive = partial(sampled, bounds=[(0, None)] * 2)
logit = partial(saaopt.choice, TRIPS, chosen="chosen", situation="trip", features=["a"])
markowitz = partial(saaopt.portfolio, mean=[0.1, 0.1], cov=np.diag([0.04, 0.01]))
sharpen = partial(saaopt.deblur, BLURRED, psf=[[0.1, 0.8, 0.1]], boundary="zero", weight=1e-9)
scenarios = partial(saaopt.slcp, MATRIX, [[-2.0, 3.0], [-2.0, 5.0]], x0=[5.0, 5.0])

# The call, the right answer, and the accuracy.
RUNS: dict[str, tuple[Callable[..., Any], Any, float]] = {
    "function": (partial(saaopt.minimize, bowl, [3.0, 5.0]), CENTRE, 1e-5),
    "draws": (sampled, CENTRE, 1e-5),
    "sobol": (partial(sampled, samples=256, sampling="sobol"), CENTRE, 1e-5),
    "rows": (partial(saaopt.minimize, on_rows, [3.0, 5.0], data=ROWS, jac=True), CENTRE, 1e-5),
    "simplex": (partial(sampled, simplex=2.0), [0.5, 1.5], 1e-5),
    "constraint": (partial(sampled, constraints=saaopt.Constraint(total)), [0.5, 1.5], 1e-5),
    "direct-search": (partial(sampled, method="direct-search"), CENTRE, 1e-2),
    "integer": (partial(sampled, integer=[True, False]), CENTRE, 1e-2),
    "smoothing-search": (partial(sampled, method="smoothing-search"), CENTRE, 1e-2),
    "nonmonotone": (partial(sampled, method="nonmonotone"), CENTRE, 1e-3),
    "vss-bb": (partial(positive, method="vss-bb"), CENTRE, 1e-3),
    "logistic": (partial(saaopt.fit, "logistic", TABLE, "y"), [-LOG_2, 2 * LOG_2], 1e-9),
    "tobit": (partial(saaopt.fit, "tobit", TABLE, "y", lower_limit=-5), [1 / 3, 1 / 3], 1e-9),
    "frame": (partial(saaopt.fit, "least-squares", pd.DataFrame(TABLE), "y"), [1 / 3, 1 / 3], 1e-9),
    "choice": (logit, [LOG_2], 1e-9),
    "portfolio": (markowitz, [0.2, 0.8], 1e-4),
    "deblur": (sharpen, SHARP, 1e-3),
    "slcp": (scenarios, [1.0, 0.0], 1e-9),
    "lcp": (partial(saaopt.slcp, MATRIX, [-4.0, -5.0]), [1.0, 2.0], 1e-9),
}


def stored(name: str) -> bytes:
    with zipfile.ZipFile(Path(__file__).with_name("version-2.zip")) as pack:
        return pack.read(name)


def unpickled(name: str) -> Any:
    return pickle.loads(stored(f"{name}.pickle"))


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_checkpoint_resumes(name: str, tmp_path: Path) -> None:
    run, answer, accuracy = RUNS[name]
    path, stopped = tmp_path / "run", unpickled(f"{name}.stopped")
    path.write_bytes(stored(f"{name}.checkpoint"))
    kept = run(checkpoint=path, max_iterations=2)
    assert_allclose(kept.x, stopped.x, rtol=1e-12)
    assert (kept.nit, kept.sample_size) == (stopped.nit, stopped.sample_size)
    assert kept.smoothing == stopped.smoothing and len(kept.history) <= 1
    path.write_bytes(stored(f"{name}.checkpoint"))
    resumed = run(checkpoint=path)
    assert resumed.success and resumed.nfev >= stopped.nfev
    assert_allclose(resumed.x, answer, atol=accuracy, rtol=0)


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_result_opens_whole(name: str) -> None:
    _, answer, accuracy = RUNS[name]
    result = unpickled(name)
    assert all(hasattr(result, field.name) for field in fields(result))
    assert result.success and result.message.split()[0] in repr(result) and len(result.history) > 0
    assert_allclose(result.x, answer, atol=accuracy, rtol=0)


def test_stored_fits_still_predict() -> None:
    for name in ("logistic", "tobit", "frame"):
        fit = unpickled(name)
        assert_allclose(fit.predict({"a": [0.0, 1.0]}), [1 / 3, 2 / 3])
        assert "intercept" in fit.summary() and fit.bse["a"] > 0
    assert_allclose(unpickled("choice").predict(TRIPS), [2 / 3, 1 / 3] * 3)
    # The same rows, with words for `a`, and with a random coefficient.
    levels = unpickled("categorical").predict({"a": ["low", "high"]})
    assert_allclose(levels, [1 / 3, 2 / 3])
    assert_allclose(unpickled("mixed").predict(TRIPS), [2 / 3, 1 / 3] * 3, atol=0.01)


def test_a_stored_minimum_still_judges_its_point() -> None:
    for name in ("draws", "sobol", "integer"):
        found = unpickled(name)
        assert found.interval(samples=4096).value == pytest.approx(2, abs=0.05)
        assert found.gain().lower > 0
    assert unpickled("draws").gap(replications=3).bound < 1e-6


def test_a_stored_minimum_keeps_its_constraints_without_samples() -> None:
    """It has 2.25 ≤ x₀² ≤ 9, x₁² ≤ 9 and x₁ = 1.5, without which the gap would be 0.25."""
    found = pickle.loads(Path(__file__).with_name("version-2-constraints.pickle").read_bytes())
    assert_allclose(found.x, [1.5, 1.5], atol=1e-6)
    assert found.gap(replications=3).bound < 1e-6


def test_a_stored_antithetic_run_goes_on_with_its_own_draws(tmp_path: Path) -> None:
    def cost(x: Any, draws: saaopt.Draws) -> Any:
        return np.cosh(x[0] - draws.gamma(2.0))

    path = tmp_path / "run"
    path.write_bytes(Path(__file__).with_name("version-2-antithetic.checkpoint").read_bytes())
    options: dict[str, Any] = {"samples": 2000, "sampling": "antithetic", "checkpoint": path}
    for _ in range(2):
        found = saaopt.minimize(cost, [0.0], **options)
        assert found.success and found.nit > 2
        assert found.x[0] == pytest.approx(2.7758636, abs=1e-5)  # As that release found it.
    with pytest.raises(ValueError, match="checkpoint"):
        saaopt.minimize(lambda x, draws: 2 * cost(x, draws), [0.0], **options)


def test_stored_judgements_open_whole() -> None:
    interval, gap, check = unpickled("judgements")
    assert interval.lower < 2 < interval.upper and gap.bound < 1e-6
    for part in (interval, gap, check):
        assert all(hasattr(part, field.name) for field in fields(part)) and repr(part)


def follow(schedule: saaopt.Schedule, decreases: list[float]) -> list[int]:
    def losses(part: slice) -> Any:
        return np.cos(np.arange(schedule.maximum))[part]

    return [schedule.next(gain, losses, losses, signal_to_noise=gain) for gain in decreases]


@pytest.mark.parametrize("rule", ["two-way", "gradient-noise", "geometric"])
def test_a_stored_schedule_goes_on_as_a_new_one_would(rule: Any) -> None:
    schedule = saaopt.Schedule(10_000, first=20, rule=rule)
    follow(schedule, [0.2, 0.1, 0.3])
    later = [0.1, 0.05, 0.4, 0.02]
    assert_array_equal(follow(unpickled(rule), later), follow(schedule, later))
