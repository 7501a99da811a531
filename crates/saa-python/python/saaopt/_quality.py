"""How good a solution is for the true problem, rather than for the sample that produced it."""

import contextlib
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, cast

from . import _native
from ._arguments import Floats, count
from ._fresh_draws import FreshDraws
from ._migration import load
from ._objective import Objective
from ._result import Result
from ._run import Settings

# A direct search on a tight budget can end on very few.
_LEAST_FRESH_DRAWS = 30


@dataclass(frozen=True)
class Interval:
    """A confidence interval for the true objective. It unpacks as `lower, upper`.

    Attributes:
        value: The estimate.
        lower: The lower end.
        upper: The upper end.
        sample_size: The number of samples behind it.
        doubt: Why it may cover less often than it claims, if there is a sign of that.
    """

    value: float
    lower: float
    upper: float
    sample_size: int
    doubt: str | None

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, end: int) -> float:
        return (self.lower, self.upper)[end]


@dataclass(frozen=True)
class Gap:
    """A one-sided confidence bound on f(x) − min f.

    Attributes:
        estimate: The mean gap of the replications, which overstates the true one on average.
        bound: The upper confidence bound.
        heuristic: True unless the problem was declared `convex` and every replication converged.
            The bound may then miss better points that a local solver does not find.
        nfev: The evaluations of single samples spent.
        doubt: Why it may hold less often than it claims, if there is a sign of that.
    """

    estimate: float
    bound: float
    heuristic: bool
    nfev: int
    doubt: str | None


@dataclass(frozen=True)
class Posed:
    """A problem with its constraints and bounds."""

    objective: Objective
    settings: Settings
    start: Floats
    skip_failed: bool
    has_integers: bool

    def __post_init__(self) -> None:
        # A result may live long, and must not hold the numbers that its solve kept.
        for term in self.objective.terms:
            if isinstance(term.source, FreshDraws):
                term.source.release()


@dataclass(kw_only=True, eq=False, repr=False)
class Minimum(Result):
    """What `minimize` returns: a `Result` that can judge its point on fresh draws.

    It always pickles. `interval`, `gain` and `gap` work afterwards if the objective pickles too, which a
    lambda does not.

    Attributes:
        gap_bound: With `accuracy`, the bound that was reached.
    """

    gap_bound: Gap | None = None
    _posed: Posed | bytes | None = None
    _from_rows: bool = field(default=False)

    def interval(
        self, confidence: float = 0.95, samples: int | None = None, budget: float | None = None
    ) -> Interval:
        """The unsmoothed objective at `x`, on draws that the solver never saw.

        Data have no fresh rows, so their interval is that of `fun`, and its `doubt` says so.

        Args:
            confidence: The share of such intervals that should hold the true objective.
            samples: The draws behind it. By default as many as the run ended on, and at least 30.
            budget: The most evaluations. What the samples leave of it, up to three million, goes to
                a search for rare cases and heavy tails, which set the `doubt`. By default it is
                that of the run; with none, the search takes 100 times the samples.
        """
        if self._from_rows:
            return self._interval_of_fun(confidence)
        posed = self._problem()
        settings = self._fresh(confidence, samples)
        if budget is None and posed.settings.budget is not None:
            budget = max(posed.settings.budget, settings.samples or 0)
        if posed.skip_failed:
            ends, _ = _native.assess(posed.objective, self.x, self.x, True, settings)
        else:
            ends = _native.interval(posed.objective, self.x, replace(settings, budget=budget))
        if posed.objective.maximize:
            ends.update(value=-ends["value"], lower=-ends["upper"], upper=-ends["lower"])
        return Interval(**ends)

    def gain(self, confidence: float = 0.95, samples: int | None = None) -> Interval:
        """How much better `x` is than the start, on fresh draws that both share.

        The arguments are those of `interval`, and each sample is evaluated at both points.
        """
        posed = self._problem()
        settings = self._fresh(confidence, samples)
        _, ends = _native.assess(posed.objective, posed.start, self.x, posed.skip_failed, settings)
        if ends is None:
            raise ValueError("the start fails on the fresh draws, or there are fewer than two")
        return Interval(**ends)

    def gap(
        self, replications: int = 20, confidence: float = 0.95, budget: int | None = None
    ) -> Gap:
        """Bounds f(x) − min f by the replications of Mak, Morton and Wood.

        Each solves the problem again on a new sample, and sees how much better than `x` it gets.
        The `budget` covers them all.
        """
        posed = self._problem()
        if posed.has_integers or posed.skip_failed:
            raise ValueError("replications bound no gap with integer or skip_failed")
        limits: dict[str, Any] = {"budget": budget, "max_iterations": None, "time_limit": None}
        settings = replace(posed.settings, confidence=confidence, **limits)
        replications = count("replications", replications)
        with cast(FreshDraws, posed.objective.source).keeping():
            return Gap(**_native.gap(posed.objective, self.x, replications, settings))

    def _fresh(self, confidence: float, samples: int | None) -> Settings:
        size = max(self.sample_size, _LEAST_FRESH_DRAWS) if samples is None else samples
        return Settings(threads=1, confidence=confidence, samples=size)

    def _interval_of_fun(self, confidence: float) -> Interval:
        if not 0 < confidence < 1:
            raise ValueError(f"confidence: is {confidence}, but must lie between 0 and 1")
        width = NormalDist().inv_cdf((1 + confidence) / 2) * self.standard_error
        doubt = "it is from the rows that chose x, which flatter it"
        return Interval(self.fun, self.fun - width, self.fun + width, self.sample_size, doubt)

    def _problem(self) -> Posed:
        if self._posed is None:
            raise ValueError(
                "this needs fresh draws, which data and plain functions do not have; nor does a "
                "result that was pickled without its objective, as happens with a lambda"
            )
        posed: Posed = load(self._posed) if isinstance(self._posed, bytes) else self._posed
        return posed

    def __getstate__(self) -> dict[str, Any]:
        # The objective is unpickled only on use, so the result opens where that is not defined.
        stored = self._posed if isinstance(self._posed, bytes) else None
        if isinstance(self._posed, Posed):
            with contextlib.suppress(Exception):
                stored = pickle.dumps(self._posed)
        return {**vars(self), "_posed": stored}

    def _rows(self) -> dict[str, Any]:
        gap = self.gap_bound
        return {**super()._rows(), "gap bound": gap.bound if gap else None}
