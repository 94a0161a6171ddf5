"""Which warnings stop a page."""

from extremal.studies.notebook import is_strict

# The kernel's own threads and its shutdown are no part of a page.
_STRICT = r"""
import warnings
warnings.simplefilter("error")
warnings.filterwarnings("ignore", module="(ipykernel|jupyter_client|tornado|zmq)")
"""
# Other people's packages change under a reader, and what they deprecate still works today.
_FOR_READERS = r"""
import os, warnings
warnings.simplefilter("ignore")
warnings.filterwarnings("error", module=r"(__main__|extremal)\b")
for kind in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.simplefilter("ignore", kind)
warnings.filterwarnings("ignore", message="(?s).*deprecat")
os.environ["PYTHONWARNINGS"] = "ignore,default::RuntimeWarning"  # For the workers.
"""
_OURS = """
from extremal import ExtremalWarning
warnings.simplefilter("error", ExtremalWarning)
"""


def warning_filters() -> str:
    """Code for a kernel that has started. It leaves no name behind."""
    return f"exec({(_STRICT if is_strict() else _FOR_READERS) + _OURS!r}, {{}})"
