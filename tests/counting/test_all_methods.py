"""The checks that every counting method passes."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import lapack

import factorlib as fl

pytestmark = pytest.mark.filterwarnings("ignore::factorlib.AtBoundWarning")
each_method = pytest.mark.parametrize("method", fl.METHODS)
PARTITIONED = ("gmm_sequential", "gmm_bic")


@pytest.fixture(scope="module")
def panel():
    """Three clear factors. Every series has the same variance, so standardised noise is white."""
    return three_factors(300, 60)


def three_factors(n_periods, n_series):
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(3, n_series))
    loadings /= np.linalg.norm(loadings, axis=0)
    values = rng.normal(size=(n_periods, 3)) @ loadings + rng.normal(size=(n_periods, n_series))
    values.flags.writeable = False
    return values


@each_method
def test_labels_constants_units_and_order_do_not_matter(method, panel):
    rng = np.random.default_rng(1)
    fit = fl.n_factors(panel, method)
    changed = (panel + 1e3 * rng.normal(size=60)) * 10 ** rng.uniform(-6, 6, size=60)
    if method not in PARTITIONED:
        changed = changed[:, rng.permutation(60)]
    frame = pd.DataFrame(changed).add_prefix("s")
    before = frame.copy()
    again = fl.n_factors(frame, method)
    assert again.n_factors == fit.n_factors
    pd.testing.assert_frame_equal(again.to_frame(), fit.to_frame(), rtol=1e-3, atol=1e-6)
    pd.testing.assert_frame_equal(frame, before)


@each_method
def test_one_unit_for_all_does_not_matter_without_standardizing(method, panel):
    counts = {
        fl.n_factors(panel * unit, method, standardize=False).n_factors for unit in (1e-8, 1, 1e8)
    }
    assert len(counts) == 1


@each_method
@pytest.mark.parametrize("shape", [(300, 100), (100, 300)], ids=["tall", "wide"])
def test_three_clear_factors_are_found(method, shape):
    fit = fl.n_factors(three_factors(*shape), method)
    assert (fit.n_periods, fit.n_series) == shape
    # Without a penalty, matching moments is known to overshoot a little.
    assert 3 <= fit.n_factors <= (5 if method in ("md", "mdw") else 3)


@each_method
def test_pure_noise_usually_gives_zero(method):
    rng = np.random.default_rng(2)
    counts = [fl.n_factors(rng.normal(size=(200, 100)), method).n_factors for _ in range(7)]
    assert np.median(counts) == 0


@each_method
@pytest.mark.parametrize("n_factors", [0, 3])
def test_the_result_prints_plots_and_pickles(method, n_factors, base_panel):
    fit = fl.n_factors(base_panel(n_factors=n_factors), method)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary() == fit.summary() == repr(fit)
    assert f"Number of factors: {fit.n_factors}" in fit.summary() and fit._repr_html_()
    assert (copy.method, type(copy.n_factors), type(copy.params)) == (method, int, dict)
    assert fit.n_factors in copy.to_frame().index
    _, ax = plt.subplots()
    assert copy.plot(ax) is ax and ax.get_xlabel() and ax.get_ylabel()
    plt.close("all")


@each_method
def test_a_bound_that_is_too_large_is_refused_and_a_tight_one_warns(method, panel):
    with pytest.raises(ValueError, match="max_factors=60 is too large"):
        fl.n_factors(panel, method, max_factors=60)
    with pytest.warns(fl.AtBoundWarning):
        fit = fl.n_factors(panel, method, max_factors=2)
    # A rule that takes what lies past the bound for noise falls short of it, and says so.
    assert fit.at_bound or "probably too low" in fit.notes[-1]


@each_method
@pytest.mark.parametrize("shape", [(5, 3), (6, 40), (40, 4), (12, 12), (30, 9)], ids=str)
def test_a_small_panel_gets_a_count_or_a_reason(method, shape):
    try:
        fit = fl.n_factors(three_factors(*shape), method)
    except ValueError as error:
        assert type(error) is ValueError and ("series" in str(error) or "periods" in str(error))
    else:
        assert 0 <= fit.n_factors <= fit.max_factors < min(shape)


def test_compare_agrees_with_single_calls(panel):
    table = fl.compare(panel)
    assert table["n_factors"].to_dict() == {m: fl.n_factors(panel, m).n_factors for m in fl.METHODS}


def test_compare_decomposes_the_panel_once(panel, monkeypatch):
    calls, reduce = [], lapack.dsytrd
    monkeypatch.setattr(lapack, "dsytrd", lambda *a, **k: calls.append(1) or reduce(*a, **k))
    fl.compare(panel, ["md_ic", "edge", "ed", "icp2", "er", "spectral_distance"])
    assert len(calls) == 1


def test_compare_gives_the_reason_when_a_method_cannot_run():
    table = fl.compare(three_factors(100, 12), ["edge", "icp2"], max_factors=7)
    assert table["n_factors"].isna().tolist() == [True, False]
    assert "too large" in table.loc["edge", "note"]


def test_unknown_methods_and_options_are_refused(panel):
    with pytest.raises(ValueError, match="Did you mean 'icp2'"):
        fl.n_factors(panel, "ICp2")
    with pytest.raises(ValueError, match="no option 'delta'"):
        fl.n_factors(panel, "er", delta=0.1)
