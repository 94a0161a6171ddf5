"""Settings for the tests and for the examples in the docstrings."""

import gc
import os
import sys

import joblib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import extremal

os.environ["EXTREMAL_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "agg")
os.environ.pop("EXTREMAL_SCALE", None)
os.environ.pop("EXTREMAL_CHECKPOINTS", None)
gc.set_threshold(20_000)  # Collecting the tests makes many objects, and few are garbage.
# jsonschema would compile this optional grammar for seconds, and no notebook needs it.
sys.modules.setdefault("rfc3987_syntax", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """What other packages deprecate fails a test in CI, and never on a reader's machine."""
    if os.environ.get("EXTREMAL_STRICT", "0") in ("", "0"):
        for kind in ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning"):
            config.addinivalue_line("filterwarnings", f"default::{kind}")


def pytest_collection_finish():
    """The collector need not walk the modules and the tests again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(ex=extremal, np=np)


@pytest.fixture
def one_worker():
    """Small simulations finish sooner than worker processes start."""
    with joblib.parallel_config(n_jobs=1):
        yield


@pytest.fixture(scope="session")
def cities():
    try:
        return extremal.data.nine_cities()
    except extremal.data.DataUnavailableError:
        pytest.skip("the nine-city file is not here; set EXTREMAL_DATA")


@pytest.fixture(autouse=True)
def _examples_that_need_r(request):
    needs_r = ("extremal.r.bridge.evaluate", "extremal.r.comparison.compare")
    if request.node.name in needs_r and extremal.r.version("evd") is None:
        pytest.skip("R with evd is not installed")
