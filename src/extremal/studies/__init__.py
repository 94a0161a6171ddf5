"""The studies behind the chapters. Each returns tidy tables and draws nothing."""

from functools import partial

from extremal.aliases import old_module

__getattr__ = partial(old_module, __name__)
