"""What every run shares: its settings, and the watcher of its iterations."""

import os
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, TypeVar

import numpy as np

from ._arguments import (
    Floats,
    count,
    is_pandas,
    is_sparse,
    optional_count,
    optional_number,
    require_callable,
)
from ._constraints import Plain
from ._result import History, Result

Callback: TypeAlias = Callable[[Result], object]
Checkpoint: TypeAlias = str | os.PathLike[str]
AnyResult = TypeVar("AnyResult", bound=Result)
_PROGRESS_SECONDS = 0.2


class Options(TypedDict, total=False):
    """The keywords that `slcp`, `fit`, `choice`, `portfolio` and `deblur` share.

    Attributes:
        seed: Seeds the order of the samples, and any draws. Default 0.
        tol: Converges when `stationarity` is at most this. By default each method has its own test.
        budget: The most evaluations of single samples.
        max_iterations: The most iterations.
        time_limit: Ends the run after this many seconds.
        threads: Never changes a result. By default all cores are used.
        callback: Receives a `Result` after each iteration, whose `x` is in the solver's own
            variables. It stops the run by returning true, or by raising `StopIteration`.
        progress: Shows the run on standard error.
        checkpoint: A file in which the run is stored as it goes, and from which it resumes.
    """

    seed: int
    tol: float | None
    budget: float | None
    max_iterations: int | None
    time_limit: float | None
    threads: int | None
    callback: Callback | None
    progress: bool
    checkpoint: Checkpoint | None


@dataclass
class Settings:
    """What `options.rs` reads."""

    seed: int = 0
    tol: float | None = None
    budget: Any = None
    max_iterations: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    confidence: float | None = None
    samples: int | None = None
    scales: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    simplex: float | None = None
    conditions: Sequence[Plain] = ()

    def __post_init__(self) -> None:
        self.seed = count("seed", self.seed)
        for name in ("budget", "max_iterations", "threads", "samples"):
            setattr(self, name, optional_count(name, getattr(self, name)))
        for name in ("tol", "time_limit", "confidence", "simplex"):
            setattr(self, name, optional_number(name, getattr(self, name)))


class Watcher:
    """What `watch.rs` calls between iterations. `job` is all that defines the problem, and
    `negated` says that the solver sees minus the objective."""

    def __init__(
        self,
        job: object = None,
        callback: Callback | None = None,
        progress: bool = False,
        checkpoint: Checkpoint | None = None,
        negated: bool = False,
    ) -> None:
        if callback is not None:
            require_callable("callback", callback)
        self.callback = callback
        self.label = None if checkpoint is None else f"saaopt {_fingerprint(job, 0):08x}"
        self._sign = -1.0 if negated else 1.0
        self._checkpoint = Path(checkpoint or "")
        self._progress = _Progress() if progress else None
        self._history = History.of(np.empty(0))
        self._raised: BaseException | None = None

    def observe(self, record: dict[str, Any]) -> bool:
        """Whether the run may go on."""
        result = Result(**record)
        result.fun *= self._sign
        if self._progress:
            self._progress.show(result)
        try:
            answer = self.callback(result) if self.callback else None
        except StopIteration:
            return False
        # A callback such as `lambda found: log.write(...)` does not mean to stop.
        return not (isinstance(answer, bool | np.bool_) and answer)

    def load(self, run: int) -> bytes | None:
        path = self._path(run)
        return path.read_bytes() if path.exists() else None

    def save(self, run: int, state: bytes) -> None:
        """Replaces the file in one step, so that a crash leaves the last checkpoint whole."""
        path = self._path(run)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            with draft.open("wb") as file:
                file.write(state)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)

    def finish(self, history: Floats, raised: BaseException | None) -> None:
        self._history = History.of(history)
        self._raised = raised

    def deliver(self, result: AnyResult) -> AnyResult:
        """Completes the result. If the run raised, that is raised again, and carries the result."""
        result.fun *= self._sign
        result.history = replace(self._history, fun=self._sign * self._history.fun)
        if self._progress:
            self._progress.show(result, last=True)
        if self._raised is None:
            return result
        # Some exceptions are frozen, so this goes past their `__setattr__`.
        attributes = vars(self._raised)
        attributes["last_result"] = result
        x = np.array2string(result.x, threshold=8)
        note = f"saaopt: the last accepted point, {x}, is this exception's `last_result.x`"
        attributes["__notes__"] = [*attributes.get("__notes__", ()), note]
        raise self._raised

    def _path(self, run: int) -> Path:
        return self._checkpoint if run == 0 else Path(f"{self._checkpoint}.{run}")


def prepare(function: str, job: object, options: Options) -> tuple[Settings, Watcher]:
    """Divides the shared keywords of a native solve."""
    rest: dict[str, Any] = dict(options)
    for name in rest.keys() - Options.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    watching = {key: rest.pop(key) for key in ("callback", "progress", "checkpoint") if key in rest}
    settings = Settings(**rest)
    return settings, Watcher((function, settings.seed, job), **watching)


class _Progress:
    """One line on standard error that rewrites itself, in a terminal or a notebook."""

    def __init__(self) -> None:
        self._due = 0.0
        self._width = 0

    def show(self, result: Result, last: bool = False) -> None:
        if not last and time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _PROGRESS_SECONDS
        line = (
            f"iteration {result.nit}, N {result.sample_size}, objective {result.fun:.6g}, "
            f"{result.passes:.1f} passes: {result.status}"
        )
        self._width = max(self._width, len(line))
        print(f"\r{line:{self._width}}", end="\n" if last else "", file=sys.stderr, flush=True)


def _fingerprint(part: Any, checksum: int) -> int:
    """Extends a checksum by arrays, data frames, plain values, and containers of them."""
    if is_sparse(part):
        part = (part.shape, part.indptr, part.indices, part.data)
    elif is_pandas(part):
        part = sys.modules["pandas"].util.hash_pandas_object(part, index=False).to_numpy()
    elif isinstance(part, Mapping):
        part = list(part.items())
    if isinstance(part, np.ndarray):
        if not part.dtype.hasobject:
            return zlib.crc32(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data, checksum)
        part = part.tolist()
    if isinstance(part, list | tuple):
        for item in part:
            checksum = _fingerprint(item, checksum)
        return checksum
    # The `repr` of any other object may hold its address, which differs in the next process.
    plain = isinstance(part, str | int | float | np.generic | None)
    return zlib.crc32(f"{part if plain else type(part).__name__};".encode(), checksum)
