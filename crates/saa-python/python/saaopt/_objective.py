"""A user's functions as one problem, with the shapes of all their answers checked."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Floats, floats, require_callable, wrong_shape
from ._fresh_draws import FreshDraws
from ._sampling import Answer, NoSamples, Request, Rows

Function: TypeAlias = Callable[..., Any]
Jacobian: TypeAlias = bool | Literal["sum"] | Function | None
Source: TypeAlias = NoSamples | Rows | FreshDraws


def needs(function: Function, arguments: int) -> bool:
    """Whether a function cannot be called with fewer positional arguments than this."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return sum(p.kind in positional and p.default is p.empty for p in parameters) >= arguments


def refuses(function: Function, arguments: int) -> bool:
    """Whether a function cannot be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(arguments))
    except ValueError:
        return False
    except TypeError:
        return True
    return False


@dataclass
class Term:
    """One function of x and the samples: the objective, or a group of constraints."""

    name: str
    function: Function
    jac: Jacobian
    args: tuple[Any, ...]
    source: Source
    smoothed: bool = False
    width: int | None = 1
    """The values for each sample. If that is not known, the first answer tells."""

    def __post_init__(self) -> None:
        require_callable(self.name, self.function)
        if not (callable(self.jac) or self.jac in (None, False, True, "sum")):
            raise TypeError(f"jac: expected True, 'sum' or a function, but got {self.jac!r:.80}")

    @property
    def returns_both(self) -> bool:
        return self.jac is True or self.jac == "sum"

    def evaluate(
        self, x: Floats, request: Request, smoothing: float, gradient: bool
    ) -> tuple[Floats, Floats | None]:
        """Values of the shape (samples, width), and gradients of (samples or 1, width, n)."""
        values, given = self._ask(self.function, x, request, smoothing)
        asked = request.stop - request.start
        gradients = None
        if self.returns_both:
            values, gradients = self.split(values)
        checked = self.check_values(values, given)[:asked]
        if not gradient or not self.jac:
            return checked, None
        if callable(self.jac):
            gradients, given = self._ask(self.jac, x, request, smoothing)
        if self.jac == "sum" and given > asked:
            raise ValueError(
                "jac='sum': give `size` wherever a law's parameter is an array, as in "
                "draws.normal(means, size=len(means))"
            )
        return checked, self.check_gradients(gradients, given, len(x))[:asked]

    def _ask(self, function: Function, x: Floats, request: Request, smoothing: float) -> Answer:
        rest = (smoothing, *self.args) if self.smoothed else self.args
        # Each function gets an x of its own, which it may keep or change.
        return self.source.ask(lambda *samples: function(x.copy(), *samples, *rest), request)

    def split(self, returned: Any) -> Sequence[Any]:
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise TypeError(
                f"{self.name}: with jac={self.jac!r} it must return (values, gradients), but "
                f"returned {type(returned).__name__}"
            )
        return returned

    def check_values(self, returned: Any, samples: int) -> Floats:
        name = f"the values of {self.name}"
        if isinstance(returned, tuple) and not self.jac and self.name == "fun":
            raise TypeError(f"{name}: got a tuple; if it holds gradients too, pass jac=True")
        values = floats(name, returned)
        if isinstance(self.source, NoSamples):
            self.width = self.width or values.size
            if values.size != self.width:
                raise wrong_shape(name, (self.width,) if self.width > 1 else (), values.shape)
            return values.reshape(1, self.width)
        self.width = self.width or (values.shape[1] if values.ndim == 2 else 1)
        shape = (samples, self.width)
        expected = shape if self.width > 1 else shape[:1]
        if values.shape not in (shape, expected):
            hint = "; return one value for each sample" + ", not their mean" * (values.ndim == 0)
            raise wrong_shape(name, expected, values.shape, hint)
        return values.reshape(shape)

    def check_gradients(self, returned: Any, samples: int, dimension: int) -> Floats:
        name = f"the gradients of {self.name}"
        gradients = floats(name, returned)
        width = self.width or 1
        by_sample = self.jac != "sum" and not isinstance(self.source, NoSamples)
        rows = (samples,) if by_sample else ()
        expected = (*rows, width, dimension) if width > 1 else (*rows, dimension)
        if gradients.shape != expected:
            allowed = [(*rows, width, dimension), expected[:-1] if dimension == 1 else expected]
            if gradients.shape not in allowed:
                summed = by_sample and gradients.shape == expected[1:]
                hint = "; return one row for each sample, or their sum with jac='sum'" * summed
                raise wrong_shape(name, expected, gradients.shape, hint)
        return gradients.reshape(-1, width, dimension)


@dataclass(frozen=True)
class Column:
    """A sampled constraint: the mean of `sign * (value - level)` must be 0, or at most 0."""

    term: Term
    index: int
    sign: float
    level: float
    equality: bool


@dataclass
class Objective:
    """What `objective.rs` reads and calls."""

    term: Term
    dimension: int
    samples: int
    batch_size: int
    seed: int
    sampling: str = "independent"
    has_twins: bool = False
    """Whether antithetic halves have equal seeds, as in the runs of checkpoint versions 1 and 2."""
    smoothing: tuple[float, float] | None = None
    convex: bool = False
    maximize: bool = False
    needs_prefixes: bool = False
    """Whether the method looks back at every smaller sample, as the published ones do."""
    columns: Sequence[Column] = field(default_factory=tuple)
    """The equalities first."""

    @property
    def terms(self) -> list[Term]:
        return [self.term, *{id(column.term): column.term for column in self.columns}.values()]

    @property
    def source(self) -> Source:
        """The objective's, or if that is a plain function, that of the sampled constraints."""
        is_plain = isinstance(self.term.source, NoSamples)
        return self.terms[-1].source if is_plain else self.term.source

    @property
    def equalities(self) -> int:
        return sum(column.equality for column in self.columns)

    @property
    def inequalities(self) -> int:
        return len(self.columns) - self.equalities

    @property
    def has_gradient(self) -> bool:
        return bool(self.term.jac) and all(column.term.jac for column in self.columns)

    @property
    def sums_gradients(self) -> bool:
        return self.has_gradient and any(term.jac == "sum" for term in self.terms)

    @property
    def plain(self) -> tuple[Function, tuple[Any, ...]] | None:
        """A function of x and its further arguments, if one call of it is the whole evaluation."""
        term = self.term
        is_whole = not (self.columns or self.maximize or term.smoothed or callable(term.jac))
        return (
            (term.function, term.args) if isinstance(term.source, NoSamples) and is_whole else None
        )

    def check_plain(self, returned: Any) -> tuple[Floats, Floats | None]:
        """What `evaluate` would give, from what that function has returned."""
        term = self.term
        if not term.returns_both:
            return term.check_values(returned, 1), None
        value, gradient = term.split(returned)
        return term.check_values(value, 1), term.check_gradients(gradient, 1, self.dimension)

    @property
    def has_draws(self) -> bool:
        return isinstance(self.source, FreshDraws)

    @property
    def order(self) -> NDArray[np.intp] | None:
        return self.source.order if isinstance(self.source, Rows) else None

    def evaluate(
        self, x: Floats, asked: tuple[_native.Stream, int, int, bool], mu: float, gradient: bool
    ) -> tuple[Floats, Floats | None]:
        """The outputs of each sample, and their gradients: a row for each sample, or their sum."""
        request = Request(*asked)
        values, gradients = self.term.evaluate(x, request, mu, gradient)
        if self.maximize:
            values, gradients = -values, None if gradients is None else -gradients
        if not self.columns:
            return values, gradients
        if isinstance(self.term.source, NoSamples):
            samples = request.stop - request.start
            values = np.broadcast_to(values, (samples, 1))
            if gradients is not None:
                gradients = np.broadcast_to(gradients, (samples, 1, len(x)))
        answers = {id(term): term.evaluate(x, request, mu, gradient) for term in self.terms[1:]}
        all_values, all_gradients = [values], [gradients] if gradients is not None else []
        for column in self.columns:
            values, gradients = answers[id(column.term)]
            own = slice(column.index, column.index + 1)
            all_values.append(column.sign * (values[:, own] - column.level))
            if gradients is not None:
                all_gradients.append(column.sign * gradients[:, own])
        if self.sums_gradients:
            all_gradients = [rows.sum(axis=0, keepdims=True) for rows in all_gradients]
        return _side_by_side(all_values), _side_by_side(all_gradients) if gradient else None


def _side_by_side(arrays: Sequence[Floats]) -> Floats:
    return np.ascontiguousarray(np.concatenate(arrays, axis=1))
