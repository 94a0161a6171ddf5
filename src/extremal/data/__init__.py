"""The real series of the book's examples."""

from functools import partial

from extremal.aliases import old_module
from extremal.data.cities import DataUnavailableError, nine_cities
from extremal.data.examples import bmw, clemson, danish, newlyn, rain

__all__ = ["DataUnavailableError", "bmw", "clemson", "danish", "newlyn", "nine_cities", "rain"]

__getattr__ = partial(old_module, __name__)
