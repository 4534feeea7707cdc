import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import svds

import factorlib as fl
from factorlib.simulation import onatski_2011_design

spectra = st.lists(st.floats(0.01, 100), min_size=1, max_size=6)
ratios = st.floats(1e-3, 1e3)
directions = st.sampled_from(["eigenvector", "random"])


def ar1(rho, size=500):
    frequencies = np.pi * (np.arange(size) + 0.5) / size
    return (1 - rho**2) / (1 - 2 * rho * np.cos(frequencies) + rho**2)


@pytest.mark.parametrize(
    "rho_series, rho_time, strength, expected",
    [
        (0, 0, 5, ["5.828", "1.414", "8.400"]),
        (0.5, 0, 5, ["8.086", "3.342", "8.910"]),
        (0.5, 0.5, 10, ["11.947", "7.322", "13.748", "0.878", "0.842"]),
        (0.5, 0.5, 15, ["11.947", "7.322", "18.405", "0.947", "0.919"]),
        (0.5, 0.9, 50, ["47.46", "41.68", "54.06"]),
    ],
)
def test_limits_for_autoregressive_noise(rho_series, rho_time, strength, expected):
    limits = vars(fl.weak_limits(strength, 2, ar1(rho_series), ar1(rho_time))).values()
    for value, text in zip(limits, expected, strict=False):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text


@pytest.mark.parametrize("c", [1e-8, 0.1, 1, 2, 1e8])
@pytest.mark.parametrize("excess", [1e-9, 1e-5, 0.1, 10, 1e6, 1e100])
def test_white_noise_has_its_closed_forms_from_the_threshold_up(c, excess):
    d = np.sqrt(c) * (1 + excess)
    limits = fl.weak_limits(d, c)
    gain = excess * (2 + excess) / (1 + excess) ** 2  # 1 - c / d^2, without cancellation
    assert limits.edge == pytest.approx((1 + np.sqrt(c)) ** 2, rel=1e-13)
    assert limits.threshold == pytest.approx(np.sqrt(c), rel=1e-13)
    assert limits.eigenvalue == pytest.approx((1 + d) * (1 + c / d), rel=1e-12)
    tolerance = 1e-12 + 1e-14 / excess
    assert limits.factor_alignment == pytest.approx(np.sqrt(gain / (1 + 1 / d)), rel=tolerance)
    assert limits.loading_alignment == pytest.approx(np.sqrt(gain / (1 + c / d)), rel=tolerance)


def test_alignments_equal_theorem_1_as_printed():
    a, b, c, d = np.array([0.5, 1.5]), np.array([0.25, 1.75]), 0.5, 6.0
    limits = fl.weak_limits(d, c, a, b)

    def solve(x):
        u = v = x
        for _ in range(300):  # system (8)
            v = x / (c * u * (-u * np.mean(1 / (a - u)) - 1))
            u = x / (v * (-v * np.mean(1 / (b - v)) - 1))
        return u, v

    def correction(values, u, v):
        m, slope = np.mean(1 / (values - u)), np.mean(1 / (values - u) ** 2)
        return u + (1 + u * m) / (m + u * slope) * (u - v) / (u - 1)

    x, step = limits.eigenvalue, 1e-20j
    u, v = solve(x)
    psi = (-(x + step) / np.prod(solve(x + step))).imag / step.imag  # c (x m)', by (7)
    assert x * (1 - 1 / u) * (1 - 1 / v) == pytest.approx(d)
    assert limits.factor_alignment == pytest.approx((1 + psi * correction(a, u, v)) ** -0.5)
    assert limits.loading_alignment == pytest.approx((1 + psi * correction(b, v, u)) ** -0.5)


@pytest.mark.parametrize("kind, other", [("eigenvector", "random"), ("random", "eigenvector")])
def test_each_kind_of_direction_has_its_own_limit_in_simulations(kind, other):
    rng, values = np.random.default_rng(0), []
    for _ in range(40):
        panel = onatski_2011_design(rng, 600, 300, [10], rho_time=0.5, directions=kind).panel
        values.append(svds(panel, 1, v0=np.ones(300), return_singular_vectors=False)[0] ** 2 / 300)
    right, wrong = (fl.weak_limits(10, 2, ar1(0.5), ar1(0.5), directions=x) for x in (kind, other))
    error = np.std(values) / np.sqrt(40)
    assert abs(np.mean(values) - right.eigenvalue) < 3 * error
    assert abs(np.mean(values) - wrong.eigenvalue) > 4 * error


@given(ratios, spectra, spectra, directions)
def test_limits_are_flat_to_the_threshold_and_rise_after_it(c, a, b, kind):
    threshold = fl.weak_limits(0, c, a, b, directions=kind).threshold
    strengths = threshold * np.array([0, 1, 1 + 1e-15, 1.001, 2, 100, 1e290])
    limits = fl.weak_limits(strengths, c, a, b, directions=kind)
    assert limits.eigenvalue[:3] == pytest.approx(limits.edge)
    assert np.all(np.diff(limits.eigenvalue[2:]) > 0)
    assert limits.eigenvalue[-1] == pytest.approx(strengths[-1])
    for alignment in (limits.factor_alignment, limits.loading_alignment):
        assert alignment[:2].tolist() == [0, 0] and np.all(np.diff(alignment[2:]) > 0)
        assert alignment[-1] == pytest.approx(1)


@given(ratios, spectra, spectra, directions)
def test_transposing_the_panel_swaps_factors_and_loadings(c, a, b, kind):
    d = 2 * fl.weak_limits(0, c, a, b).threshold
    one = fl.weak_limits(d, c, a, b, directions=kind)
    other = fl.weak_limits(d / c, 1 / c, b, a, directions=kind)
    assert one.eigenvalue == pytest.approx(c * other.eigenvalue)
    assert one.factor_alignment == pytest.approx(other.loading_alignment)


def test_limits_carry_the_units_of_the_noise_and_the_shape_of_the_strengths():
    limits = fl.weak_limits(np.full((2, 3), 30), 2, a=[2, 2], b=3)
    assert limits.eigenvalue == pytest.approx(np.full((2, 3), 6 * 8.4))


@pytest.mark.parametrize(
    "change, message",
    [
        ({"strength": -1}, "negative"),
        ({"strength": np.nan}, "finite"),
        ({"strength": "5"}, "real"),
        ({"c": 0}, "positive"),
        ({"c": None}, "positive"),
        ({"a": np.eye(3)}, "eigvalsh"),
        ({"a": []}, "at least one"),
        ({"b": [0, 0]}, "at least one"),
        ({"b": [1, -0.5]}, "negative"),
        ({"directions": "any"}, "one of"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        fl.weak_limits(**{"strength": 5, "c": 2} | change)
