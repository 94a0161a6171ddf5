"""Numba for the loops that NumPy cannot vectorise."""

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")


def compiled(loop: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile a function on its first call, so that `import extremal` does not import Numba.

    A compiled function cannot call another one. That keeps the cache on disk honest: Numba
    watches only the file of the function itself.
    """

    @cache
    def machine_code() -> Callable[_P, _R]:
        import numba

        try:
            return numba.njit(cache=True, error_model="numpy")(loop)
        except RuntimeError:  # No folder for the cache can be written.
            return numba.njit(error_model="numpy")(loop)

    @wraps(loop)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        return machine_code()(*args, **kwargs)

    return call
