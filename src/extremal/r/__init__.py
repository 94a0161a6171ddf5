"""The bridge to R, and the checks of our estimators against exdex, extRemes and evd.

R starts at the first call that needs it, never on import.
"""

from extremal.r.bridge import RError, evaluate, version
from extremal.r.cases import agreement
from extremal.r.comparison import compare

__all__ = ["RError", "agreement", "compare", "evaluate", "version"]
