"""Reading a series from a file as people have it."""

from extremal.files.grids import read_grid
from extremal.files.reader import read_groups, read_series

__all__ = ["read_grid", "read_groups", "read_series"]
