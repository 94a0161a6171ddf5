"""Settings for the tests and for the examples in the docstrings."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import extremal

os.environ["EXTREMAL_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "agg")
os.environ.pop("EXTREMAL_SCALE", None)
os.environ.pop("EXTREMAL_CHECKPOINTS", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(ex=extremal, np=np)
