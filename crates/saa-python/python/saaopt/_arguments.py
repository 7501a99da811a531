"""From what users give to what the compiled part takes, or to an error that names the argument."""

import numbers
import sys
from collections.abc import Iterator
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
_LARGEST_COUNT = 2**64 - 1


def floats(name: str, given: Any) -> Floats:
    """A contiguous `float64` array, which is `given` itself if that is one already."""
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise ValueError(f"{name}: is not a rectangular array: {error}") from None
    is_plain = type(array) is np.ndarray and array.dtype == np.float64
    if is_plain and array.flags.c_contiguous and array.flags.aligned:
        return cast(Floats, array)
    if array.dtype.kind == "O":
        for entry in array.flat:
            if not isinstance(entry, numbers.Number | np.bool_) or isinstance(entry, complex):
                raise TypeError(f"{name}: expected real numbers, but got {entry!r:.80}")
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{name}: expected real numbers, but got the type {array.dtype}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    converted: Floats = np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    return converted


def vector(name: str, given: Any, length: int | None = None) -> Floats:
    """One dimension. A single number is repeated to the `length`."""
    array = floats(name, given)
    if array.ndim == 0:
        return np.full(1 if length is None else length, array)
    if array.ndim != 1 or length not in (None, len(array)):
        raise wrong_shape(name, f"({'n' if length is None else length},)", array.shape)
    return array


def wrong_shape(name: str, expected: object, got: tuple[int, ...], hint: str = "") -> ValueError:
    return ValueError(f"{name}: expected the shape {expected}, but got {got}{hint}")


def count(name: str, given: Any, least: int = 0) -> int:
    """A whole number, which may be written as 1e6."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise TypeError(f"{name}: expected a whole number, but got {given!r:.80}")
    number: Any = given
    if not least <= number <= _LARGEST_COUNT or number != int(number):
        raise ValueError(f"{name}: is {given}, but must be a whole number from {least} to 2⁶⁴ − 1")
    return int(number)


def optional_count(name: str, given: Any, least: int = 0) -> int | None:
    return None if given is None else count(name, given, least)


def optional_number(name: str, given: Any) -> float | None:
    if given is not None and not isinstance(given, numbers.Real):
        raise TypeError(f"{name}: expected a number, but got {given!r:.80}")
    return None if given is None else float(given)


def require_callable(name: str, given: Any) -> None:
    if not callable(given):
        raise TypeError(f"{name}: expected a function, but got {given!r:.80}")


def box(bounds: Any, dimension: int) -> tuple[Floats, Floats]:
    """The lower and upper bounds, from either of SciPy's forms or from one pair for all."""
    if hasattr(bounds, "lb"):
        lower, upper = np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    else:
        pairs = np.array(list(bounds) if isinstance(bounds, Iterator) else bounds, dtype=object)
        if pairs.shape not in ((dimension, 2), (1, 2), (2,)):
            hint = "; give a pair (lower, upper) for each variable, or one for all"
            raise wrong_shape("bounds", (dimension, 2), pairs.shape, hint)
        lower, upper = np.squeeze(pairs[..., 0]), np.squeeze(pairs[..., 1])
    return limits("bounds", lower, -np.inf, dimension), limits("bounds", upper, np.inf, dimension)


def limits(name: str, given: Any, none: float, length: int) -> Floats:
    """One side's bounds, in which `None` stands for `none`."""
    array = np.asarray(given)
    if array.dtype.kind == "O":
        array = np.where(np.vectorize(lambda entry: entry is None)(array), none, array)
    return vector(name, array, length)


def is_sparse(given: Any) -> bool:
    """Whether it is one of SciPy's sparse matrices. Nothing is imported to tell."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(given))


def is_pandas(given: Any) -> bool:
    """Whether it is a data frame or a series of pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.DataFrame | pandas.Series)
