"""The draws of any range of samples, as a solver hands them out but with nothing kept."""

import functools
from typing import Any

import saaopt
from saaopt import Draws, _native
from saaopt._draws.variates import Variates


@functools.cache
def stream_of(sampling: Any) -> _native.Stream:
    seen = []

    def cost(x: Any, draws: Draws) -> Any:
        seen.append(draws._variates._stream)
        return (x[0] - draws.normal()) ** 2

    saaopt.minimize(cost, 0, samples=16, sampling=sampling)
    return next(stream for stream in seen if stream.is_optimised)


def draws_of(sampling: str, start: int, stop: int) -> Draws:
    return Draws._of(Variates(stream_of(sampling), start, stop))
