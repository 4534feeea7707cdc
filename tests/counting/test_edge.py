"""Onatski's edge estimator and ED."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pytest

import factorlib as fl
from factorlib.simulation import onatski_2005_design, run

count = partial(fl.n_factors, standardize=False)


def with_eigenvalues(eigenvalues, n_periods=100):
    """A panel with mean 0 whose covariance matrix has exactly these eigenvalues."""
    draws = np.random.default_rng(0).normal(size=(n_periods, len(eigenvalues)))
    return np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(n_periods * eigenvalues)


def square_root_law(*factors):
    """The factors' eigenvalues, then noise that has its edge at 5 and a slope of 0.2."""
    return np.append(factors, 5 - 0.2 * np.arange(len(factors), 40) ** (2 / 3))


def test_both_recover_an_exact_square_root_law():
    panel = with_eigenvalues(square_root_law(30, 9, 6))
    fit = count(panel, "edge")
    delta = 40**-0.4
    assert fit.params == pytest.approx({"edge": 5, "delta": delta, "threshold": 5 * (1 + delta)})
    assert (fit.n_factors, count(panel, "edge", delta=0.1).n_factors) == (2, 3)
    fit = count(panel, "ed")
    assert (fit.n_factors, fit.params["threshold"]) == (3, pytest.approx(0.4))


def test_the_simple_estimator_takes_the_next_eigenvalue_for_the_edge():
    values = square_root_law(30, 9, 6)
    fit = count(with_eigenvalues(values), "edge", 30, simple=True, delta=0.8)
    assert (fit.n_factors, fit.params["edge"]) == (3, pytest.approx(values[30]))


@pytest.mark.parametrize(
    ("shape", "bound"), [((60, 200), 8), ((500, 150), 12), ((100, 100), 10), ((100, 40), 7)]
)
def test_the_default_bound_is_the_one_in_the_papers_tables(base_panel, shape, bound):
    assert fl.n_factors(base_panel(0, *shape), "edge").max_factors == bound


def test_the_three_margins_match_table_3():
    def margins(panel):
        fit = fl.n_factors(panel, "edge")
        deltas = (0, 150**-0.5)
        above = {d: np.sum(fit.eigenvalues > (1 + d) * fit.params["edge"]) for d in deltas}
        return above | {"default": fit.n_factors}

    design = partial(onatski_2005_design, n_series=150, n_periods=150, n_factors=3, rho=0.5)
    means = run(design, {"edge": margins}, 200).mean()
    assert means.tolist() == pytest.approx([3.41, 3.06, 3.01], abs=0.2)


@pytest.mark.parametrize("n_factors", [0, 3])
@pytest.mark.parametrize("shape", [(200, 60), (60, 200)])
def test_the_count_is_nearly_always_right(base_panel, shape, n_factors):
    counts = run(lambda rng: base_panel(rng, *shape, n_factors), ["edge", "ed"], 100)
    assert ((counts == n_factors).mean() >= 0.9).all()


def test_ed_takes_the_last_wide_gap_not_the_first_narrow_one():
    assert count(with_eigenvalues(square_root_law(9, 8.99, 8.98)), "ed").n_factors == 3


def test_ed_is_a_fixed_point_of_the_papers_two_steps(base_panel):
    fits = [fl.n_factors(base_panel(seed), "ed") for seed in range(30)]
    settled = [fit for fit in fits if not fit.notes]
    assert len(settled) > 20
    for fit in settled:
        j, values = fit.n_factors + 1, fit.eigenvalues
        slope = np.polyfit(np.arange(j - 1, j + 4) ** (2 / 3), values[j - 1 : j + 4], 1)[0]
        assert fit.params["threshold"] == pytest.approx(2 * abs(slope))
        wide = [i for i in range(1, 21) if values[i - 1] - values[i] >= 2 * abs(slope)]
        assert fit.n_factors == max(wide, default=0)


def test_ed_ends_a_cycle_at_its_smallest_count():
    # Calibrated on the flat run after 1, the gap after 7 counts; on the steep run after 7, not.
    flat, steep = 6 - 0.01 * np.arange(6), 5.5 - 0.2 * np.arange(20)
    fit = count(with_eigenvalues(np.r_[20, flat, steep]), "ed")
    assert fit.n_factors == 1
    assert "cycles through the counts 1, 9" in fit.notes[0]
    assert (fit.to_frame()["widest_gap_left"] > fit.params["threshold"]).sum() == 1


def test_ed_finds_nothing_in_equal_eigenvalues():
    assert count(with_eigenvalues(np.ones(40)), "ed").n_factors == 0


@pytest.mark.parametrize("method", ["edge", "ed", "er", "gr"])
def test_factors_past_the_bound_do_not_go_unremarked(method):
    panel = with_eigenvalues(np.r_[40 - np.arange(10), square_root_law()])
    with pytest.warns(fl.AtBoundWarning, match="Eigenvalue 10 is 6.2 times the next"):
        fit = count(panel, method, 6)
    assert fit.n_factors == 0 and "raise the bound" in fit.notes[0]
    assert count(panel, method, 20).n_factors == 10


@pytest.mark.parametrize("delta", [-0.1, np.nan, np.inf, "0.1", True, [0.1]])
def test_a_bad_margin_is_refused(base_panel, delta):
    with pytest.raises(ValueError, match="delta must be"):
        fl.n_factors(base_panel(), "edge", delta=delta)


def test_simple_must_be_a_truth_value(base_panel):
    with pytest.raises(ValueError, match="simple must be"):
        fl.n_factors(base_panel(), "edge", simple="no")


@pytest.mark.parametrize("method", ["edge", "ed"])
def test_the_plot_shows_the_count_and_the_threshold(base_panel, method):
    fit = fl.n_factors(base_panel(), method)
    lines = {line.get_label(): line.get_ydata() for line in fit.plot().lines}
    plt.close()
    assert len(lines["counted"]) == fit.n_factors == 3
    assert lines["counted"][-1] > lines["threshold"][0] > max(lines["the rest"])
