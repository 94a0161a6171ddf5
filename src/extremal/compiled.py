"""Numba for the loops that NumPy cannot vectorise."""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Python takes about a tenth as long for so many steps as Numba takes to load.
_steps_left = 2**19
_unregistered: list[Callable[..., Any]] = []


def subroutine(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Let compiled loops call a function. It must stand in their own file, since Numba's cache on
    disk watches no other."""
    _unregistered.append(function)
    return function


def compiled(loop: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile a function on its first call, so that `import extremal` does not import Numba."""

    @cache
    def machine_code() -> Callable[_P, _R]:
        import numba.extending

        for function in _unregistered.copy():
            numba.extending.register_jitable(error_model="numpy")(function)
            if function in _unregistered:  # Another thread may have been here.
                _unregistered.remove(function)
        try:
            return numba.njit(cache=True, error_model="numpy")(loop)
        except RuntimeError:  # No folder for the cache can be written.
            return numba.njit(error_model="numpy")(loop)

    @wraps(loop)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        return machine_code()(*args, **kwargs)

    return call


def compiled_when_worthwhile(passes: int) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Leave a loop to Python until there is enough work to repay loading Numba.

    The loop makes about so many `passes` over its first argument. It must give the same digits
    either way, so it takes its functions from `math`, and keeps within their range.
    """

    def decorate(loop: Callable[_P, _R]) -> Callable[_P, _R]:
        fast = compiled(loop)

        @wraps(loop)
        def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            global _steps_left
            if "numba" not in sys.modules:
                _steps_left -= passes * np.size(args[0])  # type: ignore[arg-type]
                if _steps_left >= 0:
                    with np.errstate(all="ignore"):
                        return loop(*args, **kwargs)
            return fast(*args, **kwargs)

        return call

    return decorate
