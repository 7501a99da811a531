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

    def evaluate(
        self, x: Floats, request: Request, smoothing: float, gradient: bool
    ) -> tuple[Floats, Floats | None]:
        """Values of the shape (samples, width), and gradients of (samples or 1, width, n)."""
        values = self._ask(self.function, x, request, smoothing)
        gradients = None
        if self.jac is True or self.jac == "sum":
            if not isinstance(values.returned, tuple | list) or len(values.returned) != 2:
                raise TypeError(
                    f"{self.name}: with jac={self.jac!r} it must return (values, gradients), but "
                    f"returned {type(values.returned).__name__}"
                )
            values, gradients = (Answer(part, values.samples) for part in values.returned)
        elif gradient and callable(self.jac):
            gradients = self._ask(self.jac, x, request, smoothing)
        asked = request.stop - request.start
        checked = self._values(values)[:asked]
        if not gradient or gradients is None:
            return checked, None
        if self.jac == "sum" and gradients.samples > asked:
            raise ValueError(
                "jac='sum': give `size` wherever a law's parameter is an array, as in "
                "draws.normal(means, size=len(means))"
            )
        return checked, self._gradients(gradients, checked.shape[1], len(x))[:asked]

    def _ask(self, function: Function, x: Floats, request: Request, smoothing: float) -> Answer:
        rest = (smoothing, *self.args) if self.smoothed else self.args
        # Each function gets an x of its own, which it may keep or change.
        return self.source.ask(lambda *samples: function(x.copy(), *samples, *rest), request)

    def _values(self, answer: Answer) -> Floats:
        name = f"the values of {self.name}"
        if isinstance(answer.returned, tuple) and not self.jac and self.name == "fun":
            raise TypeError(f"{name}: got a tuple; if it holds gradients too, pass jac=True")
        values = floats(name, answer.returned)
        if isinstance(self.source, NoSamples):
            self.width = self.width or values.size
            if values.size != self.width:
                raise wrong_shape(name, (self.width,) if self.width > 1 else (), values.shape)
            return values.reshape(1, self.width)
        self.width = self.width or (values.shape[1] if values.ndim == 2 else 1)
        shape = (answer.samples, self.width)
        expected = shape if self.width > 1 else shape[:1]
        if values.shape not in (shape, expected):
            hint = "; return one value for each sample" + ", not their mean" * (values.ndim == 0)
            raise wrong_shape(name, expected, values.shape, hint)
        return values.reshape(shape)

    def _gradients(self, answer: Answer, width: int, dimension: int) -> Floats:
        name = f"the gradients of {self.name}"
        gradients = floats(name, answer.returned)
        by_sample = self.jac != "sum" and not isinstance(self.source, NoSamples)
        samples = (answer.samples,) if by_sample else ()
        expected = (*samples, width, dimension) if width > 1 else (*samples, dimension)
        allowed = [expected, (*samples, width, dimension)]
        if dimension == 1:
            allowed.append(expected[:-1])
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
    smoothing: tuple[float, float] | None = None
    convex: bool = False
    maximize: bool = False
    columns: Sequence[Column] = field(default_factory=tuple)
    """The equalities first."""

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
        terms = [self.term, *(column.term for column in self.columns)]
        return self.has_gradient and any(term.jac == "sum" for term in terms)

    @property
    def has_draws(self) -> bool:
        return isinstance(self.term.source, FreshDraws)

    @property
    def order(self) -> NDArray[np.intp] | None:
        return self.term.source.order if isinstance(self.term.source, Rows) else None

    def evaluate(
        self, x: Floats, stream: _native.Stream, start: int, stop: int, mu: float, gradient: bool
    ) -> tuple[Floats, Floats | None]:
        """The outputs of each sample, and their gradients: a row for each sample, or their sum."""
        request = Request(stream, start, stop)
        values, gradients = self.term.evaluate(x, request, mu, gradient)
        if self.maximize:
            values, gradients = -values, None if gradients is None else -gradients
        if not self.columns:
            return values, gradients
        terms = {id(column.term): column.term for column in self.columns}
        answers = {key: term.evaluate(x, request, mu, gradient) for key, term in terms.items()}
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
