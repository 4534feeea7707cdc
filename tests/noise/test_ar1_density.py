import numpy as np
import pytest
from scipy import optimize

from factorlib import symbolic
from factorlib.noise.density import ar1_density, ar1_share_above
from factorlib.simulation import autoregress

CASES = [(c, b) for c in (0.001, 0.5, 1, 2, 200) for b in (0, 0.5, 0.95)]


def support(c, b):
    """The edges as turning points of z(w) = w (c + M_B(w)), without the quartic."""
    low, high = (1 - b) / (1 + b), (1 + b) / (1 - b)

    def z(w):
        return c * w + w / (np.sign(w - 1) * np.sqrt((w - low) * (w - high)))

    def extreme(function, bounds):
        return optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-12}).fun

    upper = extreme(z, (high, 100 * high))
    return 0 if c == 1 else -extreme(lambda w: -z(w), (0, low) if c > 1 else (-100, 0)), upper


def quadrature(c, b, points=4000):
    """Nodes that crowd at the edges, and the mass of the density around each."""
    low, high = support(c, b)
    angle = (np.arange(points) + 0.5) * np.pi / points
    x = low + (high - low) * np.sin(angle / 2) ** 2
    return x, ar1_density(x, c, b) * (high - low) / 2 * np.sin(angle) * np.pi / points


@pytest.mark.parametrize(("c", "b"), CASES)
def test_mass_and_moments_are_those_of_the_power_series(c, b):
    x, mass = quadrature(c, b)
    frequency = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    spectrum = (1 - b**2) / (1 - 2 * b * np.cos(frequency) + b**2)
    moments = symbolic.noise_moments(4, c, b=[np.mean(spectrum**s) for s in range(1, 5)])
    expected = [min(1, 1 / c), *map(float, moments)]
    assert [mass @ x**s for s in range(5)] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("c", "b"), CASES)
def test_the_closed_form_is_the_integral_of_the_density(c, b):
    x, mass = quadrature(c, b)
    below = (mass.cumsum() - mass / 2) * max(1, c)
    assert ar1_share_above(x, c, b) == pytest.approx(1 - below, abs=2e-4)


@pytest.mark.parametrize(("c", "b"), [case for case in CASES if case[0] != 1])
def test_no_false_root_is_taken_outside_the_support(c, b):
    low, high = support(c, b)
    before, after = low * np.geomspace(1e-3, 0.999, 500), high * np.geomspace(1.001, 50, 500)
    assert not ar1_density([before, after], c, b).any()
    assert (ar1_share_above(before, c, b) == 1).all() and not ar1_share_above(after, c, b).any()


@pytest.mark.parametrize("c", [0.3, 3])
def test_white_noise_has_the_marchenko_pastur_density(c):
    x = np.linspace(0.01, 9, 300)
    known = np.sqrt(np.maximum(4 * c - (x - 1 - c) ** 2, 0)) / (2 * np.pi * c * x)
    assert ar1_density(x, c, 0) == pytest.approx(known, abs=1e-9)


@pytest.mark.parametrize(("shape", "b"), [((600, 300), 0.7), ((300, 600), -0.5)])
def test_simulated_eigenvalues_follow_the_law(shape, b):
    noise = autoregress(np.random.default_rng(0).normal(size=shape), b)
    values = np.linalg.svd(noise, compute_uv=False) ** 2 / shape[0]
    ranks = (np.arange(300) + 0.5) / 300
    assert ar1_share_above(values, shape[1] / shape[0], b) == pytest.approx(ranks, abs=0.015)
