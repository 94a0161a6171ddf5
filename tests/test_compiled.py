"""Loops that Python runs until Numba is worth loading."""

from tests.commands.support import in_a_process

# The series come from NumPy alone, since the library's models would load Numba.
SCRIPT = """
import sys, warnings
import numpy as np
import extremal as ex
from extremal import compiled

warnings.simplefilter("error")
warnings.simplefilter("ignore", ex.ExtremalWarning)
plain = np.convolve(np.random.default_rng(1).gumbel(size=1500), [1, 0.8, 0.5])
broken = np.where(np.arange(plain.size) % 211 == 7, np.nan, plain.round(1))

def results():
    for x in (plain, broken, -np.exp(-plain / 3), np.exp(plain)):
        fits = [ex.extremal_index(x), ex.return_level(x, per_year=100, period=20)]
        fits += [f(x, quantile=0.9) for f in (ex.runs, ex.k_gaps, ex.local_dependence)]
        yield from (fit.confidence_interval() for fit in fits)
        fits += [f(x, k=150) for f in (ex.intervals, ex.iwls, ex.fit_gpd)]
        for fit in fits:
            yield [repr(v) for name, v in vars(fit).items() if name[0] != "_"]

compiled._steps_left = 10**9
interpreted = list(results())
assert "numba" not in sys.modules
compiled._steps_left = 0
for before, now in zip(interpreted, results(), strict=True):
    assert str(before) == str(now) and tuple(before) == tuple(now), (before, now)
assert "numba" in sys.modules
"""


def test_a_loop_gives_the_same_digits_and_types_before_and_after_it_is_compiled():
    done = in_a_process("-c", SCRIPT, text=True)
    assert (done.returncode, done.stderr) == (0, "")
