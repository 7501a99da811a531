"""Constraints in our form or SciPy's, sorted into those that need samples and those that don't."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, floats, is_sparse, limits, wrong_shape
from ._fresh_draws import FreshDraws
from ._objective import Column, Function, Jacobian, Term, needs
from ._sampling import NoSamples, Request


@dataclass(frozen=True)
class Constraint:
    """A condition on the mean of `fun(x, samples)`, or on `fun(x)`, which costs no samples.

    >>> Constraint(lambda x, draws: draws.lognormal(3.0, 0.5) - x[0], "<=", 2.0)  # doctest: +SKIP

    Attributes:
        fun: Gives one value, or one row of values, for each sample. It sees the same draws as the
            objective if it asks for them in the same order.
        relation: Between the mean and the level.
        level: One number, or one for each value.
        jac: As for `minimize`. Unless the objective and all sampled constraints have gradients,
            differences are used for all. Those of `fun(x)` always come from differences.
        args: Further arguments of `fun` and `jac`.
    """

    fun: Function
    relation: Literal["<=", "==", ">="] = "<="
    level: ArrayLike = 0.0
    _: KW_ONLY
    jac: Jacobian = None
    args: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        if self.relation not in ("<=", "==", ">="):
            raise ValueError(f"relation: is {self.relation!r}, but must be '<=', '==' or '>='")


@dataclass(frozen=True)
class Condition:
    """A constraint without samples, as `options.rs` reads it: side = level, or side ≤ level."""

    side: "Floats | _Component"
    level: float
    equality: bool


@dataclass
class Sorted:
    """A problem's constraints, in the solver's order."""

    columns: list[Column] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    """For each constraint in the user's order, the place of its multiplier in the solver's."""


class _Range(NamedTuple):
    """Any form of constraint: lower ≤ body ≤ upper, for a function or a matrix."""

    body: Any
    lower: Any
    upper: Any
    jac: Jacobian = None
    args: tuple[Any, ...] = ()


class _Side(NamedTuple):
    """One finite end of one row of a range."""

    row: int
    sign: float
    level: float
    equality: bool


def sort(constraints: Any, objective: Term, start: Floats, seed: int) -> Sorted:
    """Each function is called once, at `start`, to see how many values it gives."""
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    found: list[Column | Condition] = []
    for k, constraint in enumerate(constraints):
        name = f"constraints[{k}]"
        given = _as_range(name, constraint)
        if callable(given.body):
            found.extend(_of_function(name, given, objective, start, seed))
        else:
            found.extend(_of_matrix(name, given, len(start)))

    def rank(k: int) -> int:
        return 2 if isinstance(found[k], Condition) else 0 if found[k].equality else 1

    order = sorted(range(len(found)), key=rank)
    return Sorted(
        columns=[own for k in order if isinstance(own := found[k], Column)],
        conditions=[own for own in found if isinstance(own, Condition)],
        places=np.argsort(order).tolist(),
    )


def _as_range(name: str, constraint: Any) -> _Range:
    if isinstance(constraint, Mapping):
        relations: dict[str, Any] = {"eq": "==", "ineq": ">="}
        kind = str(constraint.get("type")).lower()
        if kind not in relations or "fun" not in constraint:
            raise ValueError(
                f"{name}: a dictionary needs a 'fun', and 'eq' or 'ineq' as its 'type'"
            )
        args = tuple(constraint.get("args", ()))
        jac = constraint.get("jac")
        constraint = Constraint(constraint["fun"], relations[kind], jac=jac, args=args)
    elif callable(constraint):
        constraint = Constraint(constraint)
    if isinstance(constraint, Constraint):
        lower = None if constraint.relation == "<=" else constraint.level
        upper = None if constraint.relation == ">=" else constraint.level
        return _Range(constraint.fun, lower, upper, constraint.jac, constraint.args)
    if hasattr(constraint, "A") and hasattr(constraint, "lb"):
        return _Range(constraint.A, constraint.lb, constraint.ub)
    if hasattr(constraint, "fun") and hasattr(constraint, "lb"):
        jac = constraint.jac if callable(constraint.jac) else None
        return _Range(constraint.fun, constraint.lb, constraint.ub, jac)
    raise TypeError(f"{name}: expected a Constraint, or one of SciPy's, but got {constraint!r:.80}")


def _sides(name: str, given: _Range, rows: int) -> Iterator[_Side]:
    lowers = limits(f"the level of {name}", np.squeeze(given.lower), -np.inf, rows)
    uppers = limits(f"the level of {name}", np.squeeze(given.upper), np.inf, rows)
    for row, (lower, upper) in enumerate(zip(lowers.tolist(), uppers.tolist())):
        if not (lower <= upper and lower < np.inf and upper > -np.inf):
            raise ValueError(f"{name}: no number lies from {lower} to {upper}")
        if lower == upper:
            yield _Side(row, 1.0, upper, equality=True)
            continue
        if lower > -np.inf:
            yield _Side(row, -1.0, lower, equality=False)
        if upper < np.inf:
            yield _Side(row, 1.0, upper, equality=False)


def _of_matrix(name: str, given: _Range, dimension: int) -> Iterator[Condition]:
    dense = given.body.toarray() if is_sparse(given.body) else given.body
    matrix = np.atleast_2d(floats(name, dense))
    if matrix.shape[1:] != (dimension,):
        raise wrong_shape(name, (len(matrix), dimension), matrix.shape)
    for side in _sides(name, given, len(matrix)):
        yield Condition(side.sign * matrix[side.row], side.sign * side.level, side.equality)


def _of_function(
    name: str, given: _Range, objective: Term, start: Floats, seed: int
) -> Iterator[Column | Condition]:
    sampled = needs(given.body, 2 + len(given.args)) and not isinstance(objective.source, NoSamples)
    source = NoSamples() if not sampled else objective.source
    if isinstance(source, FreshDraws):
        source = FreshDraws()
    smoothed = sampled and objective.smoothed and needs(given.body, 3 + len(given.args))
    term = Term(name, given.body, given.jac, given.args, source, smoothed, width=None)
    values, _ = term.evaluate(start, Request(_native.Stream(seed), 0, 2), 1.0, gradient=False)
    remembered = _Remembered(term, len(start))
    for row, sign, level, equality in _sides(name, given, values.shape[1]):
        if sampled:
            yield Column(term, row, sign, level, equality)
        else:
            yield Condition(_Component(remembered, row, sign), sign * level, equality)


class _Remembered:
    """A function of x whose values the solver asks for one at a time, each at the same points."""

    def __init__(self, term: Term, dimension: int) -> None:
        self._term = term
        # Differences of high order take four points for each variable.
        self._room = 1 if term.width == 1 else 4 * dimension + 1
        self._known: dict[bytes, Floats] = {}

    def __call__(self, x: Floats) -> Floats:
        key = x.tobytes()
        if key not in self._known:
            if len(self._known) >= self._room:
                del self._known[next(iter(self._known))]
            values, _ = self._term.evaluate(x, Request(_native.Stream(0), 0, 1), 0.0, False)
            self._known[key] = values[0].copy()
        return self._known[key]


@dataclass(frozen=True)
class _Component:
    values: _Remembered
    row: int
    sign: float

    def __call__(self, x: Floats) -> float:
        return self.sign * float(self.values(x)[self.row])
