"""What all laws share: the shapes of sizes and parameters, and what happens out of range."""

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arguments import Floats, floats, wrong_shape
from .variates import Array, Shape, Variates

Size: TypeAlias = int | np.integer[Any] | Sequence[int] | NDArray[np.integer[Any]] | None
Integers: TypeAlias = NDArray[np.int64]

# Arithmetic on NumPy's scalars is many times quicker than on arrays without axes.
_SCALARS = (float, int, np.float64)


class Sampler:
    """The samples of one call."""

    def __init__(self, variates: Variates, in_solve: bool) -> None:
        self._variates = variates
        self._in_solve = in_solve
        self._length = variates.stop - variates.start
        # The lengths of the first axes of parameters that came without a size.
        self._parameter_lengths: set[int] = set()

    def __len__(self) -> int:
        return self._length

    def _parameters(self, size: Size, **given: ArrayLike) -> tuple[Shape, list[Floats]]:
        """The shape of one sample, and real parameters that broadcast to all samples."""
        parameters: dict[str, Any] = {
            name: np.float64(own) if type(own) in _SCALARS else floats(name, own)  # type: ignore[arg-type]
            for name, own in given.items()
        }
        return self._align(size, parameters)

    def _align(
        self, size: Size, given: dict[str, Array], vector_axes: int = 0
    ) -> tuple[Shape, list[Array]]:
        """The same for arrays of any type, whose last `vector_axes` belong to a single draw."""
        parameters = list(given.values())
        for parameter in parameters:
            if parameter.ndim > vector_axes:
                break
        else:
            return shape_of(size), parameters
        shapes = [parameter.shape[: parameter.ndim - vector_axes] for parameter in parameters]
        if size is not None:
            whole = (len(self), *shape_of(size))
            for name, shape in zip(given, shapes):
                fits = all(own in (1, full) for own, full in zip(shape[::-1], whole[::-1]))
                if not fits or len(shape) > len(whole):
                    hint = ", before its last axis" * vector_axes
                    raise wrong_shape(name, f"{whole[1:]} or {whole}", shape, hint)
            return whole[1:], parameters
        self._parameter_lengths.update(shape[0] for shape in shapes if shape)
        by_sample = [shape[:1] == (len(self),) for shape in shapes]
        own = [shape[1:] if runs else shape for shape, runs in zip(shapes, by_sample)]
        common = np.broadcast_shapes(*own) if any(own) else ()
        for k, parameter in enumerate(parameters):
            if by_sample[k]:
                new_axes = (1,) * (len(common) - len(own[k]))
                parameters[k] = parameter.reshape(len(self), *new_axes, *parameter.shape[1:])
        return common, parameters

    def _unless(self, wrong: Any, parameter: Floats, law: str, needs: str) -> Floats:
        """The parameter of a law of real numbers. In a solve it is NaN where it is `wrong`."""
        if not anywhere(wrong):
            return parameter
        if not self._in_solve:
            raise ValueError(f"{law}: needs {needs}")
        return np.where(wrong, np.nan, parameter)

    def _nonnegative(self, law: str, name: str, parameter: Floats) -> Floats:
        return self._unless(parameter < 0, parameter, law, f"{name} ≥ 0")

    def _positive(self, law: str, name: str, parameter: Floats) -> Floats:
        return self._unless(parameter <= 0, parameter, law, f"{name} > 0")

    def _by_rejection(self, law: str, shape: Shape, *parameters: Floats) -> Floats:
        """One of the laws of `laws.rs`. The array may be the cache's."""

        def transform(seeds: Array, *parameters: Floats) -> Floats:
            return by_rejection(law, seeds, *parameters)

        return self._variates.derived(law, "bits", shape, transform, parameters)


def by_rejection(law: str, seeds: Array, *parameters: Floats) -> Floats:
    """One number for each seed, or NaN where the parameters are out of range."""
    out = np.empty(seeds.shape)
    columns = [(p if p.size == 1 else np.broadcast_to(p, out.shape)).ravel() for p in parameters]
    _native.fill_by_rejection(law, seeds.ravel(), columns, out.ravel())
    return out


def shape_of(size: Any) -> Shape:
    if size is None:
        return ()
    if type(size) is int and size >= 0:
        return (size,)
    try:
        shape = tuple(map(operator.index, size if np.iterable(size) else [size]))
    except TypeError:
        raise TypeError(f"size: expected one or more integers, but got {size!r:.80}") from None
    if min(shape, default=0) < 0:
        raise ValueError(f"size: is {size}, but must not be negative")
    return shape


def anywhere(condition: Any) -> bool:
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def require(holds: Any, law: str, needs: str) -> None:
    """For a law whose results cannot be NaN."""
    if not (holds.all() if isinstance(holds, np.ndarray) else holds):
        raise ValueError(f"{law}: needs {needs}")


def one_of(name: str, given: str, *choices: str) -> None:
    if given not in choices:
        raise ValueError(f"{name}: is {given!r}, but must be one of {choices}")


def vectors(name: str, given: ArrayLike) -> Floats:
    """A parameter whose last axis belongs to a single draw."""
    array = floats(name, given)
    if array.ndim == 0:
        raise wrong_shape(name, "(..., k)", ())
    return array
