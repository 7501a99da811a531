"""Constraints in our form or SciPy's, sorted into those that need samples and those that don't."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, floats, is_sparse, limits, wrong_shape
from ._fresh_draws import FreshDraws
from ._objective import Column, Function, Jacobian, Source, Term, needs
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
        jac: As for `minimize`; for `fun(x)`, a row for each value. Unless the objective and all
            sampled constraints have gradients, differences are used for all of those.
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
class Plain:
    """Constraints without samples, as `options.rs` reads them: lower ≤ body ≤ upper."""

    body: "Floats | PlainFunction"
    lower: Floats
    upper: Floats


class PlainFunction:
    """A vector function of x alone."""

    def __init__(self, term: Term) -> None:
        self._term = term
        self.has_jacobian = bool(term.jac)
        # A function that returns both is asked for its values first.
        self._last: tuple[bytes, Any] = (b"", None)

    def values(self, x: Floats) -> Floats:
        term = self._term
        returned = term.function(x.copy(), *term.args)
        if term.returns_both:
            returned, jacobian = term.split(returned)
            self._last = (x.tobytes(), jacobian)
        if np.asarray(returned).dtype.kind == "b":
            raise TypeError(
                f"{term.name}: returns True or False, but a constraint must say by how much it "
                "holds; write x[0] >= 1 as Constraint(lambda x: x[0], '>=', 1)"
            )
        return term.check_values(returned, 1)

    def jacobian(self, x: Floats) -> Floats:
        term = self._term
        if callable(term.jac):
            returned = term.jac(x, *term.args)
        else:
            if self._last[0] != x.tobytes():
                self.values(x)
            returned = self._last[1]
        dense = returned.toarray() if is_sparse(returned) else returned
        return term.check_gradients(dense, 1, len(x))


@dataclass
class Sorted:
    """A problem's constraints, in the solver's order."""

    columns: list[Column] = field(default_factory=list)
    conditions: list[Plain] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    """For each multiplier in the user's order, its place in the solver's."""


class Range(NamedTuple):
    """Any form of constraint: lower ≤ body ≤ upper, for a function or a matrix."""

    name: str
    body: Any
    lower: Any
    upper: Any
    jac: Jacobian = None
    args: tuple[Any, ...] = ()
    keep_feasible: Any = False

    @property
    def takes_samples(self) -> bool:
        return callable(self.body) and needs(self.body, 2 + len(self.args))


def read(constraints: Any) -> list[Range]:
    """From none, one, or any iterable of them."""
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [] if constraints is None else [constraints]
    return [_as_range(f"constraints[{k}]", given) for k, given in enumerate(constraints)]


def sort(ranges: list[Range], source: Source, smoothed: bool, start: Floats, seed: int) -> Sorted:
    """Each function is called once, at `start`, to see how many values it gives."""
    found = Sorted()
    ranks: list[int] = []
    for given in ranges:
        if given.takes_samples and not isinstance(source, NoSamples):
            columns = list(_columns(given, source, smoothed, start, seed))
            found.columns += columns
            ranks += [0 if column.equality else 1 for column in columns]
            continue
        plain = _plain(given, start)
        found.conditions.append(plain)
        ends = np.isfinite(plain.lower).sum() + np.isfinite(plain.upper).sum()
        ranks += [2] * int(ends - (plain.lower == plain.upper).sum())
    found.columns.sort(key=lambda column: not column.equality)
    found.places = np.argsort(np.argsort(ranks, kind="stable")).tolist()
    return found


def _as_range(name: str, constraint: Any) -> Range:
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
        return Range(name, constraint.fun, lower, upper, constraint.jac, constraint.args)
    kept = getattr(constraint, "keep_feasible", False)
    if hasattr(constraint, "A") and hasattr(constraint, "lb"):
        return Range(name, constraint.A, constraint.lb, constraint.ub, keep_feasible=kept)
    if hasattr(constraint, "fun") and hasattr(constraint, "lb"):
        jac = constraint.jac if callable(constraint.jac) else None
        return Range(name, constraint.fun, constraint.lb, constraint.ub, jac, keep_feasible=kept)
    raise TypeError(f"{name}: expected a Constraint, or one of SciPy's, but got {constraint!r:.80}")


def _ends(given: Range, rows: int) -> tuple[Floats, Floats]:
    lower = limits(f"the level of {given.name}", np.squeeze(given.lower), -np.inf, rows)
    upper = limits(f"the level of {given.name}", np.squeeze(given.upper), np.inf, rows)
    for row in np.flatnonzero(~((lower <= upper) & (lower < np.inf) & (upper > -np.inf))):
        raise ValueError(f"{given.name}: no number lies from {lower[row]} to {upper[row]}")
    # As in SciPy, the flag means nothing for an equality.
    if np.any(np.logical_and(given.keep_feasible, lower < upper)):
        raise ValueError(
            f"{given.name}: keep_feasible cannot be honoured, since steps may cross a constraint; "
            "only bounds and the simplex are never left, so use those, or return NaN outside"
        )
    return lower, upper


def _plain(given: Range, start: Floats) -> Plain:
    if callable(given.body):
        term = Term(given.name, given.body, given.jac, given.args, NoSamples(), width=None)
        function = PlainFunction(term)
        return Plain(function, *_ends(given, function.values(start).size))
    dense = given.body.toarray() if is_sparse(given.body) else given.body
    matrix = np.atleast_2d(floats(given.name, dense))
    if matrix.shape[1:] != start.shape:
        raise wrong_shape(given.name, (len(matrix), len(start)), matrix.shape)
    return Plain(matrix, *_ends(given, len(matrix)))


def _columns(
    given: Range, source: Source, smoothed: bool, start: Floats, seed: int
) -> Iterator[Column]:
    own = FreshDraws() if isinstance(source, FreshDraws) else source
    smoothed = smoothed and needs(given.body, 3 + len(given.args))
    term = Term(given.name, given.body, given.jac, given.args, own, smoothed, width=None)
    values, _ = term.evaluate(start, Request(_native.Stream(seed), 0, 2), 1.0, gradient=False)
    for row, (lower, upper) in enumerate(zip(*_ends(given, values.shape[1]))):
        if -np.inf < lower < upper:
            yield Column(term, row, -1.0, float(lower), equality=False)
        if upper < np.inf:
            yield Column(term, row, 1.0, float(upper), equality=bool(lower == upper))
