"""The `Draws` that a solver's requests become."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._draws import Draws
from ._draws.cache import Cache, cache_of
from ._draws.variates import Variates
from ._sampling import Answer, Request


class FreshDraws:
    """Hands out `Draws`.

    A parameter whose first axis is as long as the draws runs over the samples. So that this is
    never so by chance, no call is as long as a parameter that the samples share: it gets a further
    sample instead, which is dropped.

    The numbers of one stream at a time are kept from call to call, until `release`.
    """

    def __init__(self) -> None:
        self._shared_lengths: set[int] = set()
        self._lengths_tried: set[int] = set()
        self._keeps = True
        self._cache: Cache | None = None
        self._newcomer: Request | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_shared_lengths": self._shared_lengths, "_lengths_tried": self._lengths_tried}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _keeps=False, _cache=None, _newcomer=None)

    def ask(self, function: Callable[..., Any], request: Request) -> Answer:
        stream, start, stop = request.stream, request.start, request.stop
        cache, length = self._cache_for(request), stop - start
        while True:
            while length in self._shared_lengths:
                length += 1
            draws = Draws._of(Variates(stream, start, start + length, cache, owner=id(self)))
            try:
                answer = Answer(function(draws), length)
            except Exception:
                if self._was_plain(draws):
                    raise
            else:
                if self._was_plain(draws):
                    return answer
            length += 1

    def release(self) -> None:
        """Frees the numbers kept, and keeps no more."""
        cache, self._cache, self._keeps = self._cache, None, False
        if cache:
            cache.close()

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """Keeps numbers again, for further solves after a `release`."""
        self._keeps = True
        try:
            yield
        finally:
            self.release()

    def _cache_for(self, request: Request) -> Cache | None:
        """Most streams that only judge a point are read once, so they must first come round again."""
        cache, first = self._cache, self._newcomer
        if not self._keeps:
            return None
        if cache and cache.stream == request.stream and not cache.is_closed:
            return cache
        is_known = first is not None and first.stream == request.stream
        if request.stream.is_optimised or (first and is_known and request.start <= first.start):
            cache = self._cache = cache_of(request.stream)
            return cache
        if not is_known:
            self._newcomer = request
        return None

    def _was_plain(self, draws: Draws) -> bool:
        """Whether no parameter can have been misread. A call of another length shows which ones
        are shared, so only a first call is in doubt."""
        seen = draws._parameter_lengths
        self._shared_lengths |= seen - {len(draws)}
        if len(self._lengths_tried) < 2:
            self._lengths_tried.add(len(draws))
        return len(draws) not in seen or len(self._lengths_tried) > 1
