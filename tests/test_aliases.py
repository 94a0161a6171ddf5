"""The paths of earlier releases still import, and lead to today's objects."""

import importlib
import pickle
import pkgutil

import pytest

import extremal as ex
from extremal.aliases import MOVED
from tests.commands.support import in_a_process

# What the reference and the chapters named before the library had a folder for each chapter.
RELEASED = [
    "data.reading.read_groups",
    "estimators.block_pairs.BlockPairs",
    "estimators.cluster_counts.ClusterCount",
    "estimators.compound_poisson.CompoundPoisson",
    "estimators.cycles.Cycles",
    "estimators.gap_likelihood.GapLikelihoodEstimate",
    "estimators.gpd.GPDFit",
    "estimators.heatwave.HeatwaveProbability",
    "estimators.hill.Hill",
    "estimators.intervals.GapEstimate",
    "estimators.local_dependence.LocalDependence",
    "estimators.maxima_likelihood.MaximaLikelihood",
    "estimators.splitting.ApproximateCycles",
    "inference.automatic.Automatic",
    "inference.return_levels.ReturnLevel",
    "studies.heatwaves.two_periods",
    "results.ExtremalWarning",
    "notebook.Page",
    "notebook.how_many",
    "explorable.Canvas",
    "estimators.panjer.decompound",
    "estimators.moment_variances.sliding_gain",
    "estimators.compound_poisson.TauSteps",
    "data.reading.reader.read_series",
    "data.breaks.mark_breaks",
    "inference.diagnostics.scan",
]


@pytest.mark.parametrize("path", RELEASED)
def test_an_old_path_gives_the_object_of_today(path):
    module, _, name = f"extremal.{path}".rpartition(".")
    found = getattr(importlib.import_module(module), name)
    assert found.__module__ != module
    assert pkgutil.resolve_name(f"{found.__module__}:{name}") is found


def test_old_paths_need_no_import_of_their_own_and_give_no_warning():
    paths = [p for p in RELEASED if not p.startswith(("studies", "notebook", "explorable"))]
    code = f"import extremal; {', '.join(f'extremal.{path}' for path in paths)}"
    done = in_a_process("-W", "error", "-c", code, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_alias_leads_somewhere_and_hides_no_module():
    today = {module.name for module in pkgutil.walk_packages(ex.__path__, "extremal.")}
    for old, new in MOVED.items():
        assert importlib.import_module(f"extremal.{old}").__name__ not in today
        assert {f"extremal.{each}" for each in new.split()} <= today


def test_a_path_that_never_was_is_still_an_error():
    assert not hasattr(ex.data.reading, "nothing")
    assert not hasattr(ex.estimators, "nothing")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("extremal.inference.nothing")


def test_a_pickle_that_names_an_old_path_opens():
    assert pickle.loads(b"cextremal.estimators.gpd\nGPDFit\n.") is ex.tails.gpd.GPDFit
