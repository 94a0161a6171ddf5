"""Each model, with its recursion and its theta."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from extremal.compiled import compiled
from extremal.processes.tail_chain import further_exceedances
from extremal.results import Seed, as_generator
from extremal.series import Floats, finite_number, whole_number

# The ARCH recursion forgets its start at the rate exp(-1.27 t) or faster, so this is ample.
_BURN_IN = 300


class Process(ABC):
    """A strictly stationary series, started in its stationary law."""

    @property
    @abstractmethod
    def theta(self) -> float:
        """The extremal index."""

    def sample(self, n: int, *, rng: Seed = None) -> Floats:
        """Draw a path of n values."""
        return self._path(whole_number("n", n), as_generator(rng))

    def cluster_sizes(self, m: int) -> Floats:
        """The limiting probabilities of the cluster sizes 1, ..., m."""
        return self._sizes(whole_number("m", m))

    @abstractmethod
    def _path(self, n: int, rng: np.random.Generator) -> Floats: ...

    def _sizes(self, m: int) -> Floats:
        """Geometric, unless a model says otherwise."""
        return self.theta * (1 - self.theta) ** np.arange(m, dtype=np.float64)


class _RandomWalkTail(Process):
    """A Markov chain whose theta and cluster sizes are solved for numerically, to about 1e-4."""

    _counted = 1.0

    @abstractmethod
    def _step_cdf(self, step: Floats) -> Floats: ...

    @property
    def theta(self) -> float:
        return float(_further_exceedances(self, 0)[0])

    def _sizes(self, m: int) -> Floats:
        thetas = _further_exceedances(self, m)
        return -np.diff(thetas) / thetas[0]


@cache
def _further_exceedances(process: _RandomWalkTail, most: int) -> Floats:
    return further_exceedances(process._step_cdf, most, process._counted)


def _check(name: str, value: float, low: float, high: float, *, may_be_low: bool = False) -> None:
    if not (low < finite_number(name, value) < high or (may_be_low and value == low)):
        opening = "[" if may_be_low else "("
        raise ValueError(f"{name} must lie in {opening}{low:g}, {high:g}); got {value!r}.")


@compiled
def _linear_recursion(factors: Floats, shocks: Floats, floor: float) -> Floats:
    """X_t = max(factor_t X_(t-1) + shock_t, floor), from X_0 = shock_0."""
    value = shocks[0]
    for t in range(1, shocks.size):
        value = factors[t] * value + shocks[t]
        shocks[t] = value = max(value, floor)
    return shocks


def autoregression(coefficient: float, shocks: Floats, floor: float = -math.inf) -> Floats:
    """Turn the shocks into the path."""
    return _linear_recursion(np.full(shocks.size, float(coefficient)), shocks, floor)


@dataclass(frozen=True)
class GaussianAR(Process):
    r""":math:`X_t = \alpha X_{t-1} + \varepsilon_t` with standard normal noise; theta is 1.

    A coefficient of 0 gives independent values.
    """

    coefficient: float

    def __post_init__(self) -> None:
        _check("coefficient", self.coefficient, -1, 1)

    @property
    def theta(self) -> float:
        return 1.0

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        shocks = rng.standard_normal(n)
        shocks[0] /= math.sqrt(1 - self.coefficient**2)
        return autoregression(self.coefficient, shocks)


@dataclass(frozen=True)
class CauchyAR(Process):
    r""":math:`X_t = \alpha X_{t-1} + \varepsilon_t` with Cauchy noise.

    Theta is :math:`1 - \alpha`, or :math:`1 - \alpha^2` for a negative coefficient. The default
    `scale` of the noise, :math:`1 - |\alpha|`, makes the series standard Cauchy.
    """

    coefficient: float
    scale: float | None = None

    def __post_init__(self) -> None:
        _check("coefficient", self.coefficient, -1, 1)
        if self.scale is not None:
            _check("scale", self.scale, 0, math.inf)

    @property
    def theta(self) -> float:
        return 1 - (self.coefficient if self.coefficient >= 0 else self.coefficient**2)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        shrink = 1 - abs(self.coefficient)
        shocks = (self.scale or shrink) * rng.standard_cauchy(n)
        shocks[0] /= shrink
        return autoregression(self.coefficient, shocks)


@dataclass(frozen=True)
class UniformAR(Process):
    r""":math:`X_t = (X_{t-1} + D_t)/r` with digits uniform on 0, ..., r - 1; theta is 1 - 1/r."""

    base: int

    def __post_init__(self) -> None:
        whole_number("base", self.base, 2)

    @property
    def theta(self) -> float:
        return 1 - 1 / self.base

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        shocks = rng.integers(int(self.base), size=n) / self.base
        shocks[0] = rng.random()
        return autoregression(1 / self.base, shocks)


@dataclass(frozen=True)
class MovingMaximum(Process):
    """The maximum of the last `terms` independent Fréchet values; every cluster has that size."""

    terms: int

    def __post_init__(self) -> None:
        whole_number("terms", self.terms)

    @property
    def theta(self) -> float:
        return 1 / self.terms

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        terms = int(self.terms)
        shocks = 1 / (terms * rng.standard_exponential(n + terms - 1))
        return np.lib.stride_tricks.sliding_window_view(shocks, n).max(axis=0)

    def _sizes(self, m: int) -> Floats:
        return (np.arange(1, m + 1) == self.terms).astype(float)


@compiled
def _max_recursion(coefficient: float, shocks: Floats) -> Floats:
    value = shocks[0]
    for t in range(1, shocks.size):
        old, new = coefficient * value, (1 - coefficient) * shocks[t]
        shocks[t] = value = max(old, new)
    return shocks


@dataclass(frozen=True)
class ARMAX(Process):
    r""":math:`X_t = \max\{\alpha X_{t-1}, (1-\alpha) Z_t\}` with unit Fréchet noise.

    Theta is :math:`1 - \alpha`, and the cluster sizes are geometric. This is also the max-AR
    model of Robert (2009) and of Cai et al. (2026), up to a constant factor.
    """

    coefficient: float

    def __post_init__(self) -> None:
        _check("coefficient", self.coefficient, 0, 1, may_be_low=True)

    @property
    def theta(self) -> float:
        return 1 - self.coefficient

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return _max_recursion(float(self.coefficient), 1 / rng.standard_exponential(n))


@dataclass(frozen=True)
class SquaredARCH(_RandomWalkTail):
    r""":math:`X_t = (2 \cdot 10^{-5} + \alpha X_{t-1}) Z_t^2` with standard normal noise.

    Theta and the cluster sizes are computed from the tail chain, to about four decimals.
    """

    coefficient: float

    def __post_init__(self) -> None:
        _check("coefficient", self.coefficient, 0.01, 1, may_be_low=True)

    def _step_cdf(self, step: Floats) -> Floats:
        def log_moment(power: float) -> float:
            gammas = math.lgamma(power + 0.5) - math.lgamma(0.5)
            return power * math.log(2 * self.coefficient) + gammas

        tail_index = scipy.optimize.brentq(log_moment, 0.5, 1000)
        return scipy.special.chdtr(1, np.exp(step / tail_index) / self.coefficient)

    def _squares(self, noise: Floats) -> Floats:
        return _linear_recursion(self.coefficient * noise**2, 2e-5 * noise**2, 0.0)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        return self._squares(rng.standard_normal(n + _BURN_IN))[_BURN_IN:]


@dataclass(frozen=True)
class ARCH(SquaredARCH):
    r""":math:`X_t = (2 \cdot 10^{-5} + \alpha X_{t-1}^2)^{1/2} Z_t` with standard normal noise.

    Theta and the cluster sizes are computed from the tail chain, to about four decimals.
    """

    _counted = 0.5  # A large value is positive half of the time.

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal(n + _BURN_IN)
        return np.copysign(np.sqrt(self._squares(noise)), noise)[_BURN_IN:]


@dataclass(frozen=True)
class ClaytonMarkov(_RandomWalkTail):
    r"""A Markov chain of uniform values whose neighbours have the survival Clayton copula.

    Theta and the cluster sizes are computed from the tail chain, to about four decimals.
    """

    dependence: float

    def __post_init__(self) -> None:
        _check("dependence", self.dependence, 0.01, 5, may_be_low=True)

    def _step_cdf(self, step: Floats) -> Floats:
        return 1 - scipy.special.expit(-self.dependence * step) ** (1 + 1 / self.dependence)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        # Inverting the conditional law makes W = (1 - U)^-dependence a linear recursion.
        waits, power = rng.standard_exponential(n), self.dependence
        shocks = np.ones(n)
        shocks[0] = math.exp(power * waits[0])
        path = _linear_recursion(np.expm1(waits * (power / (1 + power))), shocks, 1.0)
        return -np.expm1(np.log(path) / -power)


@dataclass(frozen=True)
class MM1Queue(_RandomWalkTail):
    """The waiting times at one server with Poisson arrivals and exponential service.

    Theta is (1 - load)^2, where the load is the arrival rate over the service rate.
    """

    arrival_rate: float
    service_rate: float

    def __post_init__(self) -> None:
        _check("service_rate", self.service_rate, 0, math.inf)
        _check("arrival_rate", self.arrival_rate, 0, self.service_rate)

    @property
    def theta(self) -> float:
        return (1 - self.arrival_rate / self.service_rate) ** 2

    def _step_cdf(self, step: Floats) -> Floats:
        arrival, service = self.arrival_rate, self.service_rate
        size = np.abs(step) / (service - arrival)
        down, up = service * np.exp(-arrival * size), arrival * np.exp(-service * size)
        return np.where(step < 0, down, arrival + service - up) / (arrival + service)

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        arrival, service = self.arrival_rate, self.service_rate
        steps = rng.exponential(1 / service, n) - rng.exponential(1 / arrival, n)
        steps[0] = (rng.random() < arrival / service) * rng.exponential(1 / (service - arrival))
        return autoregression(1.0, steps, floor=0.0)


@dataclass(frozen=True)
class MG1Queue(Process):
    r"""The waiting times at one server with Poisson arrivals and Pareto service.

    A service lasts longer than s with probability (scale / s)^tail_index. One long service delays
    ever more customers, so theta is 0 and the cluster sizes have no limit law.
    """

    arrival_rate: float
    tail_index: float = 3.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        _check("tail_index", self.tail_index, 1, math.inf)
        _check("scale", self.scale, 0, math.inf)
        _check("arrival_rate", self.arrival_rate, 0, 1 / self._mean_service)

    @property
    def _mean_service(self) -> float:
        return self.scale * self.tail_index / (self.tail_index - 1)

    @property
    def theta(self) -> float:
        return 0.0

    def _sizes(self, m: int) -> Floats:
        raise ValueError("The clusters of this queue grow without bound: they have no limit law.")

    def _path(self, n: int, rng: np.random.Generator) -> Floats:
        services = self.scale * (1 + rng.pareto(self.tail_index, n))
        steps = services - rng.exponential(1 / self.arrival_rate, n)
        # Pollaczek-Khinchine: the stationary wait is a geometric sum of residual services.
        ahead = rng.geometric(1 - self.arrival_rate * self._mean_service) - 1
        length_biased = self.scale * (1 + rng.pareto(self.tail_index - 1, ahead))
        steps[0] = np.sum(length_biased * rng.random(ahead))
        return autoregression(1.0, steps, floor=0.0)
