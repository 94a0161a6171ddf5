"""Real series, and the reading and preparing of data."""

from extremal.data.cities import DataUnavailableError, nine_cities
from extremal.data.examples import bmw, clemson, danish, newlyn, rain

__all__ = ["DataUnavailableError", "bmw", "clemson", "danish", "newlyn", "nine_cities", "rain"]
