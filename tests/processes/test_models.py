import numpy as np
import pytest
from scipy import optimize, special, stats

from extremal import processes
from extremal.processes import (
    ARCH,
    ARMAX,
    CauchyAR,
    ClaytonMarkov,
    GaussianAR,
    MG1Queue,
    MM1Queue,
    MovingMaximum,
    SquaredARCH,
    UniformAR,
)
from extremal.processes.tail_chain import further_exceedances

FRECHET = stats.invweibull(1)
MARGINS = {
    GaussianAR(0.8): stats.norm(scale=1 / 0.6),
    CauchyAR(0.8): stats.cauchy(),
    CauchyAR(-0.6, scale=2): stats.cauchy(scale=5),
    UniformAR(4): stats.uniform(),
    MovingMaximum(3): FRECHET,
    ARMAX(0): FRECHET,
    ARMAX(0.75): FRECHET,
    ClaytonMarkov(0.41): stats.uniform(),
    ClaytonMarkov(1.68): stats.uniform(),
}
MODELS = [*MARGINS, SquaredARCH(0.5), ARCH(0.7), MM1Queue(0.4, 0.8), MG1Queue(0.4)]


def test_every_process_is_tested():
    assert {type(model).__name__ for model in MODELS} == set(processes.__all__) - {"Process"}


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_first_value_has_the_law_of_the_later_ones(model):
    rng = np.random.default_rng(1)
    starts = np.array([model.sample(2, rng=rng) for _ in range(2000)])
    later = model.sample(400_000, rng=rng)[::100]
    for values in starts.T:
        assert stats.ks_2samp(values, later, method="asymp").pvalue > 1e-3
    if model in MARGINS:
        assert stats.kstest(later, MARGINS[model].cdf).pvalue > 1e-3


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_a_seed_fixes_the_path(model):
    path = model.sample(50, rng=1)
    assert path.shape == (50,)
    assert list(path) == list(model.sample(50, rng=np.random.default_rng(1)))
    assert list(path) != list(model.sample(50, rng=2))


def test_the_queues_have_the_textbook_waits():
    waits = MM1Queue(0.2, 0.8).sample(400_000, rng=1)[::20]
    assert np.mean(waits > 0) == pytest.approx(0.25, abs=0.01)
    assert stats.kstest(waits[waits > 0], stats.expon(scale=1 / 0.6).cdf).pvalue > 1e-3
    waits, service = MG1Queue(0.2, 5, 2).sample(400_000, rng=1), stats.pareto(5, scale=2)
    assert np.mean(waits > 0) == pytest.approx(0.2 * service.mean(), abs=0.01)
    assert waits.mean() == pytest.approx(0.2 * service.moment(2) / (2 * 0.5), rel=0.03)


@pytest.mark.parametrize("model", [ARCH(0.7), SquaredARCH(0.7)], ids=str)
def test_the_arch_noise_is_normal(model):
    x = model.sample(20_000, rng=1)
    if isinstance(model, ARCH):
        noise, law = x[1:] / np.sqrt(2e-5 + 0.7 * x[:-1] ** 2), stats.norm()
    else:
        noise, law = x[1:] / (2e-5 + 0.7 * x[:-1]), stats.chi2(1)
    assert stats.kstest(noise, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("dependence", [0.23, 1.68, 4.9])
def test_neighbours_have_the_survival_clayton_copula(dependence):
    flipped = 1 - ClaytonMarkov(dependence).sample(1_000_000, rng=1)
    for u, v in [(0.1, 0.1), (0.2, 0.6), (0.7, 0.5)]:
        copula = (u**-dependence + v**-dependence - 1) ** (-1 / dependence)
        assert np.mean((flipped[:-1] <= u) & (flipped[1:] <= v)) == pytest.approx(copula, abs=0.01)


@pytest.mark.parametrize(
    "model", [m for m in MODELS if not isinstance(m, GaussianAR | MG1Queue)], ids=str
)
def test_a_long_path_has_the_stated_theta_and_cluster_sizes(model):
    rng, sizes = np.random.default_rng(1), []
    for _ in range(3):
        x = model.sample(2_000_000, rng=rng)
        times = np.flatnonzero(x > np.quantile(x[::5], 0.9992))
        sizes += map(len, np.split(times, np.flatnonzero(np.diff(times) > 25) + 1))
    assert 1 / np.mean(sizes) == pytest.approx(model.theta, abs=0.035)
    shares = np.bincount(sizes, minlength=5)[1:5] / len(sizes)
    assert shares == pytest.approx(model.cluster_sizes(4), abs=0.04)


@pytest.mark.parametrize("load", [0.05, 0.25, 0.6, 0.9])
def test_the_solver_finds_the_closed_form_of_the_queue(load):
    queue = MM1Queue(load, 1)
    assert further_exceedances(queue._step_cdf, 0)[0] == pytest.approx((1 - load) ** 2, abs=1e-4)


@pytest.mark.parametrize("counted", [1, 0.5])
def test_the_solver_finds_the_closed_form_of_a_steady_fall(counted):
    # Each step falls by 1/2, so a geometric number of further visits follows the first.
    stay = np.exp(-0.5)
    ratio = stay * counted / (1 - stay * (1 - counted))
    thetas = further_exceedances(lambda step: (step >= -0.5).astype(float), 3, counted)
    assert thetas == pytest.approx((1 - ratio) * ratio ** np.arange(4), abs=1e-4)


@pytest.mark.parametrize("model", [SquaredARCH(0.5), ARCH(0.99), ARCH(0.1)], ids=str)
def test_the_solver_agrees_with_a_simulated_tail_chain(model):
    def moment(power):
        return (2 * model.coefficient) ** power * special.gamma(power + 0.5) / np.sqrt(np.pi) - 1

    rng, tail_index = np.random.default_rng(1), optimize.brentq(moment, 0.5, 50)
    squares, further = 1 + rng.pareto(tail_index, 200_000), 0
    for _ in range(40):
        noise = rng.standard_normal(squares.size)
        squares *= model.coefficient * noise**2
        further += (squares > 1) & ((noise > 0) | (not isinstance(model, ARCH)))
    thetas = np.bincount(further, minlength=4)[:4] / squares.size
    assert model.theta == pytest.approx(thetas[0], abs=0.004)
    assert model.cluster_sizes(3) == pytest.approx(-np.diff(thetas) / thetas[0], abs=0.008)


def test_a_queue_with_heavy_tailed_service_has_no_cluster_law():
    assert MG1Queue(0.2).theta == 0
    with pytest.raises(ValueError, match="no limit law"):
        MG1Queue(0.2).cluster_sizes(3)


@pytest.mark.parametrize(
    ("process", "parameters"),
    [
        (GaussianAR, [1]),
        (CauchyAR, [0.5, 0]),
        (UniformAR, [1]),
        (MovingMaximum, [2.5]),
        (ARMAX, [1]),
        (ARCH, [np.nan]),
        (ClaytonMarkov, [0]),
        (MM1Queue, [0.8, 0.8]),
        (MG1Queue, [0.7]),
    ],
)
def test_parameters_without_a_stationary_law_are_refused(process, parameters):
    with pytest.raises(ValueError, match="must"):
        process(*parameters)
