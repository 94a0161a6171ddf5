"""The paths that modules had in earlier releases. They stay importable, and give no warning."""

import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old path, with the modules that now hold its names.
MOVED = {
    "data.anomalies": "tails.anomalies",
    "data.breaks": "series.breaks",
    "data.calendars": "series.calendars",
    "data.reading": "files",
    "data.steps": "series.steps",
    "estimators.block_moments": "estimators.bucher_jennessen_2020.block_moments "
    "estimators.bucher_jennessen_2020.moments",
    "estimators.block_pairs": "estimators.bucher_jennessen_2022.block_pairs "
    "estimators.bucher_jennessen_2022.variances",
    "estimators.blocks": "estimators.classical.blocks",
    "estimators.cluster_counts": "estimators.classical.cluster_counts resampling.cluster_sizes",
    "estimators.compound_poisson": "estimators.robert_2009.compound_poisson "
    "estimators.robert_2009.block_counts estimators.robert_2009.variances",
    "estimators.cycles": "estimators.bertail_2013.cycles",
    "estimators.d_gaps": "estimators.classical.d_gaps",
    "estimators.decluster": "estimators.classical.decluster",
    "estimators.ferro": "estimators.classical.ferro_sizes",
    "estimators.gap_likelihood": "estimators.classical.gap_likelihood",
    "estimators.gpd": "tails.gpd",
    "estimators.gpd_ridge": "tails.gpd_ridge",
    "estimators.heatwave": "tails.heatwave tails.gpd",
    "estimators.hill": "estimators.bertail_2013.hill estimators.bertail_2013.hill_search",
    "estimators.intervals": "estimators.classical.intervals",
    "estimators.iwls": "estimators.classical.iwls",
    "estimators.k_gaps": "estimators.classical.k_gaps",
    "estimators.local_dependence": "estimators.cai_2026.local_dependence estimators.cai_2026.drops",
    "estimators.long_run": "resampling.long_run",
    "estimators.maxima_likelihood": "estimators.classical.maxima_likelihood",
    "estimators.maxima_variance": "estimators.classical.maxima_variance",
    "estimators.moment_variances": "estimators.bucher_jennessen_2020.variances",
    "estimators.moment_variants": "estimators.bucher_jennessen_2020.variants",
    "estimators.pair_counts": "estimators.bucher_jennessen_2022.pair_counts",
    "estimators.panjer": "estimators.robert_2009.panjer",
    "estimators.quantile_curves": "tails.quantile_curves",
    "estimators.quiet_runs": "estimators.automatic.corrected_runs",
    "estimators.regenerative": "estimators.bertail_2013.regenerative",
    "estimators.runs": "estimators.classical.runs",
    "estimators.sliding_blocks": "estimators.classical.sliding_blocks",
    "estimators.splitting": "estimators.bertail_2013.splitting",
    "estimators.tail_likelihood": "tails.tail_likelihood",
    "estimators.transition_density": "estimators.bertail_2013.transition_density",
    "estimators.windows": "series.blocks",
    "explorable": "studies.explorable",
    "flaws": "series.flaws",
    "flaws.dates": "series.flaws.dates",
    "flaws.spacing": "series.flaws.breaks",
    "flaws.values": "series.flaws.values",
    "inference": "resampling",
    "inference.automatic": "estimators.automatic.extremal_index",
    "inference.block_bootstrap": "estimators.robert_2009.intervals",
    "inference.block_maxima": "resampling.student",
    "inference.block_moments": "estimators.bucher_jennessen_2020.intervals",
    "inference.cluster_gap_bootstrap": "estimators.cai_2026.bootstrap",
    "inference.cluster_sizes": "resampling.cluster_sizes",
    "inference.confidence": "resampling.confidence",
    "inference.diagnostics": "diagnostics",
    "inference.gap_bootstrap": "estimators.classical.ferro_segers_bootstrap",
    "inference.heatwave": "tails.heatwave_bootstrap",
    "inference.level_tuning": "tails.level_tuning",
    "inference.local_dependence": "estimators.cai_2026.intervals",
    "inference.regenerative_bootstrap": "estimators.bertail_2013.bootstrap "
    "estimators.bertail_2013.intervals",
    "inference.regenerative_threshold": "estimators.bertail_2013.thresholds",
    "inference.return_levels": "tails.return_levels",
    "inference.stationarity": "estimators.automatic.stationarity",
    "inference.tail_model": "tails.tail_model",
    "inference.tuning": "estimators.automatic.tuning",
    "many.entry": "many.for_each",
    "markup": "studies.markup",
    "notebook": "studies.notebook",
    "studies.count_limits": "estimators.robert_2009.variances "
    "estimators.bucher_jennessen_2022.variances",
    "studies.heatwaves": "tails.two_periods",
    "tail_chain": "processes.tail_chain",
}
_OLD_READER = "data.reading"  # Its modules kept their own names.


def _homes(path: str) -> list[str]:
    package, _, old = path.partition(".")
    if package != "extremal":
        return []
    if not old.startswith(f"{_OLD_READER}."):
        return [f"extremal.{each}" for each in MOVED.get(old, "").split()]
    name = old.removeprefix(f"{_OLD_READER}.")
    is_module = name.isidentifier() and importlib.util.find_spec(f"extremal.files.{name}")
    return [f"extremal.files.{name}"] if is_module else []


def old_module(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`, so that `ex.data.reading` needs no import of its own."""
    if not _homes(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


class _Aliases(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _homes(name) else None

    def exec_module(self, module: ModuleType) -> None:
        old, names = module.__name__, dict[str, Any]()
        for home in reversed(_homes(old)):
            names |= vars(importlib.import_module(home))
        # A package's own modules must not pass for the old ones of the same name.
        vars(module).update(
            {n: v for n, v in names.items() if not n.startswith("__") and not _homes(f"{old}.{n}")}
        )
        module.__getattr__ = lambda name: old_module(old, name)  # type: ignore[method-assign]


# In front, since a checkout may keep an old folder for the sake of its bytecode.
sys.meta_path.insert(0, _Aliases())
