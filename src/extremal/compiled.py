"""Numba for the loops that NumPy cannot vectorise."""

import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Python runs so many steps sooner than Numba loads. They cover an estimate on a century of days.
_steps_left = 2**18
_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()


def subroutine(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Let compiled loops call a function. It must stand in their own file, since Numba's cache on
    disk watches no other."""
    _unregistered.append(function)
    return function


@cache
def _machine_code(loop: Callable[..., Any]) -> Callable[..., Any]:
    import numba.extending

    with _registering:
        while _unregistered:
            numba.extending.register_jitable(error_model="numpy")(_unregistered.pop())
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(loop)
    except RuntimeError:  # No folder for the cache can be written.
        return numba.njit(**options)(loop)


def compiled(loop: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile a function on its first call, so that `import extremal` does not import Numba."""

    @wraps(loop)
    def call(*args: Any) -> _R:
        return _machine_code(loop)(*args)

    return cast(Callable[_P, _R], call)


def compiled_when_worthwhile(passes: int = 1) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Leave a loop to Python until there is enough work to repay loading Numba.

    The loop makes about so many `passes` over its first argument. It must give the same digits
    either way, so it takes its functions from `math`, and keeps within their range.
    """

    def decorate(loop: Callable[_P, _R]) -> Callable[_P, _R]:
        machine_code: Callable[..., _R] | None = None

        @wraps(loop)
        def call(*args: Any) -> _R:
            nonlocal machine_code
            if machine_code is None:
                if not is_numba_loaded() and _may_interpret(passes * args[0].size):
                    with np.errstate(all="ignore"):
                        return loop(*args)  # type: ignore[call-arg]
                machine_code = _machine_code(loop)
            return machine_code(*args)

        return cast(Callable[_P, _R], call)

    return decorate


def is_numba_loaded() -> bool:
    return "numba" in sys.modules


def _may_interpret(steps: int) -> bool:
    global _steps_left
    _steps_left -= steps
    return _steps_left >= 0
