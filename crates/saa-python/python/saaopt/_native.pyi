"""The compiled part. Each dictionary holds fields of the result that its caller builds."""

from collections.abc import Callable
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from . import _choice, _deblur, _portfolio, _regression
from ._arguments import Floats
from ._curve_fit import Curve
from ._minimize import _Approach
from ._objective import Objective
from ._run import Settings, Watcher
from ._slcp import _Scenarios
from ._table import Labels, Table

__all__ = [
    "VERSION",
    "Schedule",
    "Stream",
    "Streams",
    "assess",
    "check_gradient",
    "choose_weights",
    "fill_by_rejection",
    "fill_without_replacement",
    "fit_choice",
    "fit_curve",
    "fit_regression",
    "gap",
    "interval",
    "minimize",
    "predict_choice",
    "predict_regression",
    "quantile",
    "restore_image",
    "shuffle",
    "solve_slcp",
    "solve_to_gap",
]

_Fields: TypeAlias = dict[str, Any]
_Losses: TypeAlias = Callable[[int, int], Floats]

VERSION: str

@final
class Stream:
    def __new__(cls, seed: int) -> Self: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    @property
    def is_optimised(self) -> bool: ...
    def open(self, start: int, stop: int) -> Streams: ...

@final
class Streams:
    def skip(self, law: str, width: int) -> None: ...
    def fill(self, law: str, out: Floats | NDArray[np.uint64]) -> None: ...

@final
class Schedule:
    def __new__(cls, rule: str, first: int, maximum: int) -> Self: ...
    @property
    def sample_size(self) -> int: ...
    def next(
        self, decrease: float, signal_to_noise: float | None, before: _Losses, after: _Losses
    ) -> str: ...
    def exhausted(self) -> str: ...
    def state(self) -> bytes: ...
    def restore(self, state: bytes) -> None: ...

def fill_by_rejection(
    law: str, seeds: NDArray[np.uint64], parameters: list[Floats], out: Floats
) -> None: ...
def fill_without_replacement(
    seeds: NDArray[np.uint64], population: int, weights: Floats | None, out: NDArray[np.int64]
) -> None: ...
def shuffle(rows: int, seed: int) -> NDArray[np.intp]: ...
def minimize(
    objective: Objective, start: Floats, approach: _Approach, settings: Settings, watcher: Watcher
) -> _Fields: ...
def fit_curve(
    curve: Curve, start: Floats, absolute: bool, settings: Settings, watcher: Watcher
) -> tuple[_Fields, _Fields]: ...
def check_gradient(objective: Objective, x: Floats, settings: Settings) -> _Fields: ...
def interval(objective: Objective, x: Floats, settings: Settings) -> _Fields: ...
def gap(objective: Objective, x: Floats, replications: int, settings: Settings) -> _Fields: ...
def solve_to_gap(
    objective: Objective, start: Floats, accuracy: float, settings: Settings, watcher: Watcher
) -> tuple[_Fields, _Fields | None]: ...
def solve_slcp(
    scenarios: _Scenarios, start: Floats, method: str, settings: Settings, watcher: Watcher
) -> tuple[_Fields, _Fields]: ...
def assess(
    objective: Objective, start: Floats, x: Floats, skip_failed: bool, settings: Settings
) -> tuple[_Fields, _Fields | None]: ...
def fit_regression(
    model: _regression._Model, data: _regression._Data, settings: Settings, watcher: Watcher
) -> tuple[_Fields, _Fields]: ...
def predict_regression(
    predictor: bytes, inputs: Table | _regression._SparseRows
) -> tuple[Floats, Floats]: ...
def fit_choice(
    model: _choice._Model,
    rows: _choice._Rows,
    chosen: Floats | Labels,
    settings: Settings,
    watcher: Watcher,
) -> tuple[_Fields, _Fields, _Fields]: ...
def predict_choice(predictor: bytes, rows: _choice._Rows) -> Floats: ...
def quantile(level: float, degrees_of_freedom: int | None) -> float: ...
def choose_weights(
    assets: _portfolio._Moments | _portfolio._Returns | _portfolio._Growth,
    names: list[str],
    method: str,
    settings: Settings,
    watcher: Watcher,
) -> tuple[_Fields, _Fields]: ...
def restore_image(
    model: _deblur._Model, width: int, colours: list[Floats], settings: Settings, watcher: Watcher
) -> tuple[_Fields, _Fields]: ...
