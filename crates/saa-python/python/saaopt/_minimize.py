"""Minimising a function of your own."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _constraints, _native
from ._arguments import Floats, box, count, optional_number, vector
from ._fresh_draws import FreshDraws
from ._migration import on_stored_pairs
from ._objective import Function, Jacobian, Objective, Source, Term, needs, refuses
from ._quality import Gap, Minimum, Posed
from ._run import Callback, Checkpoint, Settings, Watcher
from ._sampling import NoSamples, Rows

_DEFAULT_SAMPLES = 32_768
# A call should be long enough to hide Python's microseconds, and its arrays should stay in the
# cache, or at least in memory.
_SHORT_BATCH = 4096
_LONG_BATCH = 32_768
_CALLS_A_PASS = 10
_LONGEST_BATCH = 131_072
_CACHED_ENTRIES = 1 << 18
_MOST_ENTRIES = 1 << 24
# Bytes: a little below the largest block that glibc takes note of.
_LARGE_BLOCK = 31 << 20


class _Approach(NamedTuple):
    method: str
    integers: list[int]
    skip_failed: bool


def minimize(
    fun: Function,
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    samples: float | None = None,
    data: Any = None,
    jac: Jacobian = None,
    bounds: Any = None,
    simplex: float | None = None,
    constraints: Any = None,
    method: Literal[
        "auto",
        "sqp",
        "direct-search",
        "vss-bb",
        "full-bb",
        "smoothing-pg",
        "nonmonotone",
        "quadratic-penalty",
        "smoothing-search",
    ] = "auto",
    maximize: bool = False,
    integer: ArrayLike | None = None,
    skip_failed: bool = False,
    seed: int = 0,
    tol: float | None = None,
    budget: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    scales: ArrayLike | None = None,
    sampling: Literal["independent", "antithetic", "sobol"] = "independent",
    smoothing: tuple[float, float] | None = None,
    convex: bool = False,
    accuracy: float | None = None,
    batch_size: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: Checkpoint | None = None,
) -> Minimum:
    """Minimises an expectation, a mean over data or a plain function.

    The sample starts small, and grows only as progress calls for it.

    >>> def cost(x, draws):
    ...     demand = draws.lognormal(3.0, 0.5)
    ...     return 2 * x[0] - 5 * np.minimum(x[0], demand)
    >>> found = minimize(cost, [10.0], samples=100_000, bounds=[(0, None)])
    >>> found.success, round(found.x[0])
    (True, 23)

    Args:
        fun: `fun(x, draws)` or `fun(x, batch)` returns one value for each sample; a plain `fun(x)`
            returns a number. From a point where a value is NaN or infinite the solver steps back.
        x0: The start.
        args: Further arguments of `fun` and `jac`, after the others.
        samples: The size of the full sample of `Draws`. Default 32,768.
        data: Rows to take the mean over: an array, a data frame, a sparse matrix, or a tuple or
            dictionary of them. A batch has the same form, with some of the rows.
        jac: `True` if `fun` returns `(values, gradients)`, with a row for each sample; a function
            that returns those rows; or `"sum"` if `fun` returns the values and the sum of the
            rows. By default gradients come from differences.
        bounds: A pair `(lower, upper)` for each variable or for all, with `None` for no bound, or
            SciPy's `Bounds`. No point outside them is evaluated.
        simplex: In place of bounds, keeps x ≥ 0 with this sum.
        constraints: One or several of: a `Constraint`; a function whose mean must be at most 0; or
            one of SciPy's, with SciPy's meaning, in which `"ineq"` is at least 0. They may take
            samples although `fun` does not.
        method: `"auto"` is quasi-Newton, or SQP with constraints. `"direct-search"` needs only
            values, and suits simulators with jumps. The others are the published methods.
        maximize: Seeks the largest mean instead. Results keep the sign of `fun`.
        integer: For the direct search, the variables that are whole numbers: their indices, or a
            boolean for each.
        skip_failed: For the direct search, leaves out a sample whose value is NaN, at every point
            that is compared with the one where it failed. That may bias the answer.
        seed: Seeds the draws, or the order of the rows.
        tol: Converges when `stationarity` is at most this. By default each method has its own test.
        budget: The most evaluations of single samples.
        max_iterations: The most iterations. Default 100,000.
        time_limit: Ends the run after this many seconds.
        scales: For each variable, a change that matters. By default they are inferred.
        sampling: How the draws of different samples are related.
        smoothing: The first and last μ, for a `fun(x, draws, mu)` that smooths its kinks.
        convex: Declares every sampled problem convex, which makes a gap bound rigorous.
        accuracy: In place of `samples`, grows the sample until a bound on the optimality gap is
            within this. Set a budget too, unless it is known to be in reach.
        batch_size: The most samples in one call, which may be rounded up to a power of two of
            at least 256. By default 4096 to 32,768, and fewer with many variables. With
            `jac="sum"` it is up to 131,072, and only then does it change a result's rounding.
        callback: Receives a `Result` for the start and after each iteration. It stops the run by
            returning `True`, or by raising `StopIteration`.
        progress: Shows the run on standard error.
        checkpoint: A file in which the run is stored as it goes, and from which it resumes.

    Returns:
        The last accepted point, however the run ended: see `success` and `message`.

    Raises:
        ValueError: If the run cannot start, or a function returns a wrong shape.
        BaseException: Whatever a function of yours raises, and `KeyboardInterrupt`, with the run
            so far as its `last_result`.
    """
    start = vector("x0", x0)
    settings = Settings(
        seed=seed,
        tol=tol,
        budget=budget,
        max_iterations=max_iterations,
        time_limit=time_limit,
        threads=1,
        scales=None if scales is None else vector("scales", scales, len(start)),
        bounds=None if bounds is None else box(bounds, len(start)),
        simplex=simplex,
    )
    if bounds is not None and simplex is not None:
        raise ValueError("simplex: cannot go with bounds; state the sum as a constraint instead")
    ranges = _constraints.read(constraints)
    is_sampled = any(given.takes_samples for given in ranges)
    objective, source = pose(
        fun, start, args, jac, samples, data, settings.seed, smoothing, batch_size, is_sampled
    )
    if sampling != "independent" and not isinstance(source, FreshDraws):
        raise ValueError(f"sampling: is {sampling!r}, but only draws have a choice of sampling")
    objective.sampling = sampling
    objective.convex = bool(convex)
    objective.maximize = bool(maximize)
    approach = _approach(method, integer, skip_failed, len(start))
    objective.needs_prefixes = approach.method not in ("auto", "sqp")
    inside = start if settings.bounds is None else np.clip(start, *settings.bounds)
    sorted_constraints = _constraints.sort(
        ranges, source, smoothing is not None, inside, settings.seed
    )
    objective.columns = sorted_constraints.columns
    settings.conditions = sorted_constraints.conditions

    rows = source.data if isinstance(source, Rows) else None
    job = (approach, settings.seed, sampling, smoothing, simplex, args, rows)
    watcher = Watcher(job, callback, progress, checkpoint, negated=objective.maximize)
    if accuracy is None:
        solve = partial(_native.minimize, objective, start, approach, settings, watcher)
        is_paired = checkpoint is not None and sampling == "antithetic"
        found = Minimum(**(on_stored_pairs(solve, objective) if is_paired else solve()))
    else:
        others = {"samples": samples, "callback": callback, "checkpoint": checkpoint}
        _refuse_beside(
            "accuracy", method=None if approach.method == "auto" else approach.method, **others
        )
        wanted = optional_number("accuracy", accuracy) or 0.0
        record, gap = _native.solve_to_gap(objective, start, wanted, settings, watcher)
        found = Minimum(**record, gap_bound=None if gap is None else Gap(**gap))
        objective.samples = max(found.sample_size, 1)
    if found.multipliers is not None and len(found.multipliers) == len(sorted_constraints.places):
        found.multipliers = found.multipliers[sorted_constraints.places]
    if objective.has_draws:
        found._posed = Posed(
            objective, settings, inside.copy(), approach.skip_failed, bool(approach.integers)
        )
    found._from_rows = isinstance(source, Rows)
    return watcher.deliver(found)


def _approach(method: str, integer: Any, skip_failed: bool, dimension: int) -> _Approach:
    marks = np.atleast_1d([] if integer is None else integer)
    if marks.dtype.kind == "b":
        marks = np.flatnonzero(vector("integer", integer, dimension))
    integers = [count("integer", index) for index in marks.tolist()]
    if integers or skip_failed:
        if method not in ("auto", "direct-search"):
            raise ValueError(
                f"method: is {method!r}, but integer and skip_failed need 'direct-search'"
            )
        method = "direct-search"
    return _Approach(method, integers, bool(skip_failed))


def _refuse_beside(argument: str, **others: object) -> None:
    for name, given in others.items():
        if given is not None:
            raise ValueError(f"{name}: cannot go with {argument}")


def pose(
    fun: Function,
    start: Floats,
    args: Any,
    jac: Jacobian,
    samples: float | None,
    data: Any,
    seed: int,
    smoothing: tuple[float, float] | None = None,
    batch_size: int | None = None,
    has_sampled_constraints: bool = False,
) -> tuple[Objective, Source]:
    """The problem, as yet without constraints, and the source of its samples."""
    args = args if isinstance(args, tuple) else (args,)
    smoothed = smoothing is not None
    is_plain = has_sampled_constraints and refuses(fun, 2 + smoothed + len(args))
    source: Source
    if data is not None:
        _refuse_beside("data, whose rows are the sample", samples=samples)
        source = Rows(data, seed)
        size = len(source.order)
    elif samples is not None or is_plain or needs(fun, 2 + smoothed + len(args)):
        source = FreshDraws()
        size = count("samples", _DEFAULT_SAMPLES if samples is None else samples, least=1)
    else:
        source = NoSamples()
        size = 1
    if smoothing is not None:
        first, last = vector("smoothing", smoothing, 2).tolist()
        smoothing = (first, last)
    dimension = len(start)
    if batch_size is None:
        batch_size = _summed_batch_size(size) if jac == "sum" else _batch_size(dimension)
    _keep_freed_memory()
    term = Term("fun", fun, jac, args, source, smoothed)
    if is_plain:
        term = Term("fun", fun, jac, args, NoSamples(), smoothed and needs(fun, 2 + len(args)))
    batch_size = count("batch_size", batch_size, least=1)
    return Objective(term, dimension, size, batch_size, seed, smoothing=smoothing), source


def _batch_size(dimension: int) -> int:
    cached = min(max(_CACHED_ENTRIES // max(dimension, 1), _SHORT_BATCH), _LONG_BATCH)
    size = max(min(cached, _MOST_ENTRIES // max(dimension, 1)), 1)
    return 1 << (size.bit_length() - 1)


def _summed_batch_size(samples: int) -> int:
    """A sum takes no room, so only the function's own arrays limit a call."""
    return min(max(math.ceil(samples / _CALLS_A_PASS), _LONG_BATCH), _LONGEST_BATCH)


def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system until it has seen a large block freed. Until then
    an objective's temporaries fault in again at every call, which can take most of the time."""
    np.empty(_LARGE_BLOCK, dtype=np.uint8)


@dataclass(frozen=True)
class GradientCheck:
    """The derivative on which `jac` and differences agree least. It is true if it `passed`.

    Attributes:
        passed: Whether the relative error is at most 10⁻⁵.
        message: The verdict in words.
        component: The variable.
        supplied: The derivative from `jac`.
        differenced: The derivative from differences.
        relative_error: Their difference beyond rounding, relative to their size.
    """

    passed: bool
    message: str
    component: int
    supplied: float
    differenced: float
    relative_error: float

    def __bool__(self) -> bool:
        return self.passed


def check_gradient(
    fun: Function,
    x: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    jac: Jacobian = True,
    data: Any = None,
    bounds: Any = None,
    seed: int = 0,
) -> GradientCheck:
    """Compares the gradient at `x` with central differences, on 100 samples.

    The arguments are those of `minimize`.
    """
    point = vector("x", x)
    region = None if bounds is None else box(bounds, len(point))
    settings = Settings(seed=seed, threads=1, bounds=region)
    objective, _ = pose(fun, point, args, jac, None, data, settings.seed)
    return GradientCheck(**_native.check_gradient(objective, point, settings))
