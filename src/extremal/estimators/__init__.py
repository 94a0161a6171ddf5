"""The estimators of the extremal index and the cluster sizes, in a folder for each chapter."""

from functools import partial

from extremal.aliases import old_module

__getattr__ = partial(old_module, __name__)
