"""The IV estimates against linearmodels and their definitions, and what they refuse."""

import warnings

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMMCUE, IVLIML
from scipy import optimize

import factorlib as fl

METHODS = ["2sls", "liml", "fuller", "bc2sls", "cue", "t_2sls", "t_cue"]
PROXIES = ["c", "a"]
GROUPS = [("a", "b"), ("d", "e", "f"), ("f", "g")]
# With GROUPS, b shares noise with a proxy, and f belongs to two groups.
LEFT_OUT = {"b": "b", "d": "bdef", "e": "bdef", "f": "bdefg", "g": "bfg", "h": "bh"}

pytestmark = pytest.mark.filterwarnings("error::factorlib.FactorlibWarning")


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(12, 2))
    loadings[[2, 0]] = [[2, 0.5], [-0.5, 2]]
    values = rng.normal(size=(200, 2)) @ loadings.T + rng.normal(size=(200, 12))
    values = (values + rng.normal(size=12)) * rng.uniform(0.5, 3, size=12)
    index = pd.period_range("2000-01", periods=200, freq="M")
    return pd.DataFrame(values, index, list("abcdefghijkl"))


def oracle(method, y, x, z):
    constant = np.ones((len(y), 1))
    if method == "2sls":
        return IV2SLS(y, constant, x, z).fit(cov_type="unadjusted").params.iloc[1:]
    options = {"fuller": 1} if method == "fuller" else {}
    if method == "bc2sls":
        options = {"kappa": 1 / (1 - (z.shape[1] - x.shape[1] - 1) / (len(y) - 1))}
    return IVLIML(y, constant, x, z, **options).fit(cov_type="unadjusted").params.iloc[1:]


def others(panel, names):
    return panel.drop(columns=[*PROXIES, *names])


@pytest.mark.parametrize("method", ["2sls", "liml", "fuller", "bc2sls"])
def test_every_equation_equals_linearmodels(panel, method):
    fit = fl.iv_loadings(panel, 2, method, PROXIES)
    for name in others(panel, ""):
        expected = oracle(method, panel[name], panel[PROXIES], others(panel, name))
        np.testing.assert_allclose(fit.loadings.loc[name], expected, rtol=0, atol=1e-8)
    assert np.array_equal(fit.loadings.loc[PROXIES], np.eye(2))
    assert not fit.std_errors.loc[PROXIES].to_numpy().any()


@pytest.mark.parametrize("robust", [False, True])
def test_cue_equals_linearmodels(panel, robust):
    fit = fl.iv_loadings(panel, 2, "cue", PROXIES, correlated=GROUPS, robust=robust)
    x = panel - panel.mean()
    for name in "fh":
        weight = "robust" if robust else "unadjusted"
        model = IVGMMCUE(x[name], None, x[PROXIES], others(x, LEFT_OUT[name]), weight_type=weight)
        np.testing.assert_allclose(fit.loadings.loc[name], model.fit().params, atol=1e-4)


def test_correlated_series_are_left_out_of_the_right_equations(panel):
    fit = fl.iv_loadings(panel, 2, proxies=PROXIES, correlated=GROUPS)
    for name, out in LEFT_OUT.items():
        expected = oracle("fuller", panel[name], panel[PROXIES], others(panel, out))
        np.testing.assert_allclose(fit.loadings.loc[name], expected, rtol=0, atol=1e-8)
        assert fit.n_instruments[name] == 10 - len(out)


@pytest.mark.parametrize("kind", ["identity", "diagonal", "full"])
def test_theil_forms_equal_their_definitions(panel, kind):
    names, x = panel.columns, panel - panel.mean()
    matrix = pd.DataFrame(np.eye(12), names, names)
    theil = None
    if kind == "diagonal":
        matrix, theil = matrix * panel.var(), panel.var()[::-1]
    if kind == "full":
        matrix += panel.cov()
        theil = matrix.iloc[::-1, ::-1]
    options = {"proxies": PROXIES, "correlated": GROUPS, "theil": theil}
    t_2sls, t_cue = (fl.iv_loadings(panel, 2, name, **options) for name in ("t_2sls", "t_cue"))
    for name in "bfh":
        y, proxies, z = x[name].to_numpy(), x[PROXIES].to_numpy(), others(x, LEFT_OUT[name])
        p = z.to_numpy() @ np.linalg.solve(matrix.loc[z.columns, z.columns], z.T)
        expected = np.linalg.solve(proxies.T @ p @ proxies, proxies.T @ p @ y)
        np.testing.assert_allclose(t_2sls.loadings.loc[name], expected, rtol=1e-9)

        def ratio(b, y=y, proxies=proxies, p=p):
            e = y - proxies @ b
            return e @ p @ e / (e @ e)

        best = optimize.minimize(ratio, expected, method="Nelder-Mead", options={"xatol": 1e-7})
        np.testing.assert_allclose(t_cue.loadings.loc[name], best.x, atol=1e-5)


def test_theil_with_the_covariance_is_the_ordinary_projection(panel):
    liml = fl.iv_loadings(panel, 2, "liml", PROXIES)
    theil = fl.iv_loadings(panel, 2, "t_cue", PROXIES, theil=panel.cov())
    for name in ("loadings", "std_errors", "first_stage"):
        pd.testing.assert_frame_equal(getattr(theil, name), getattr(liml, name), rtol=1e-8)


@pytest.mark.parametrize("method", ["2sls", "liml", "fuller"])
def test_restrictions_equal_substitution(panel, method):
    restrictions = {"e": ([1, 2], 3), "f": ([1, 1], 0.5)}
    zeros = {"d": "c", "f": ["a"], "g": PROXIES}
    fit = fl.iv_loadings(panel, 2, method, PROXIES, zeros=zeros, restrictions=restrictions)
    (slope,) = oracle(method, panel["d"], panel[["a"]], others(panel, "d"))
    assert fit.loadings.loc["d"].tolist() == [0, pytest.approx(slope, abs=1e-8)]
    assert fit.std_errors.loc["d", "c"] == 0 < fit.std_errors.loc["d", "a"]
    regressor = (panel["a"] - 2 * panel["c"]).to_frame("x")
    (slope,) = oracle(method, panel["e"] - 3 * panel["c"], regressor, others(panel, "e"))
    assert fit.loadings.loc["e"].tolist() == pytest.approx([3 - 2 * slope, slope], abs=1e-8)
    assert fit.std_errors.loc["e", "c"] == pytest.approx(2 * fit.std_errors.loc["e", "a"])
    assert fit.loadings.loc["f"].tolist() == [pytest.approx(0.5), 0]
    assert fit.loadings.loc["g"].tolist() == [0, 0]
    assert not fit.std_errors.loc[["f", "g"]].to_numpy().any()


@pytest.mark.parametrize("method", METHODS)
def test_loadings_follow_the_units_and_ignore_the_order(panel, method):
    units = pd.Series(np.logspace(-6, 6, 12), panel.columns)
    fits = [
        fl.iv_loadings(x, 2, method, PROXIES, theil=x.var() if method[0] == "t" else None)
        for x in (panel, (panel * units).iloc[:, ::-1])
    ]
    for name in ("loadings", "std_errors"):
        expected = getattr(fits[0], name).mul(units, axis=0) / units[PROXIES]
        np.testing.assert_allclose(getattr(fits[1], name)[::-1], expected, rtol=1e-7)
    np.testing.assert_allclose(fits[1].factors, fits[0].factors * units[PROXIES], rtol=1e-6)


def test_factors_are_gls_scores(panel):
    fit = fl.iv_loadings(panel, 2, proxies=PROXIES)
    weights = fit.noise_variances.to_numpy()[:, None] ** -0.5
    x = (panel - panel.mean()).to_numpy()
    expected = np.linalg.lstsq(weights * fit.loadings.to_numpy(), weights * x.T)[0].T
    np.testing.assert_allclose(fit.factors, expected, atol=1e-8)
    assert fit.factors.index.equals(panel.index) and list(fit.factors) == PROXIES


def test_an_array_works_and_is_not_changed(panel):
    values = panel.to_numpy().copy()
    values.flags.writeable = False
    fit = fl.iv_loadings(values, 2, proxies=[2, 0])
    np.testing.assert_allclose(fit.loadings, fl.iv_loadings(panel, 2, proxies=PROXIES).loadings)
    assert "Instruments in an equation: 9" in fit.summary() and "<pre>" in fit._repr_html_()


def test_intervals(panel):
    fit = fl.iv_loadings(panel, 2, proxies=PROXIES)
    ends = fit.conf_int(0.9)
    np.testing.assert_allclose(ends["upper"] - fit.loadings, 1.644854 * fit.std_errors, rtol=1e-6)
    np.testing.assert_allclose(ends["upper"] + ends["lower"], 2 * fit.loadings, atol=1e-12)
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit.conf_int(95)
    with pytest.warns(fl.FactorlibWarning, match="2sls is biased"):
        fl.iv_loadings(panel, 2, "2sls", PROXIES).conf_int()


@pytest.mark.parametrize("method", METHODS[:5])
def test_a_wide_panel_is_sent_to_theil(base_panel, method):
    with pytest.raises(ValueError, match="more periods than series.*'t_cue' or 't_2sls'"):
        fl.iv_loadings(base_panel(n_periods=60, n_series=60), 3, method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": 0}, "n_factors must be"),
        ({"n_factors": 6}, "at most 5"),
        ({"method": "ols"}, "Unknown method"),
        ({"proxies": ["a"]}, "2 different series"),
        ({"proxies": ["a", "a"]}, "2 different series"),
        ({"proxies": ["a", "z"]}, "names 'z'"),
        ({"robust": True}, "cue only"),
        ({"theil": np.ones(12)}, "t_cue only"),
        ({"method": "t_cue", "theil": np.ones(5)}, "12 x 12"),
        ({"method": "t_cue", "theil": "identity"}, "finite numbers"),
        ({"method": "t_cue", "theil": -np.ones(12)}, "must be positive"),
        ({"method": "t_cue", "theil": np.ones((12, 12))}, "positive definite"),
        ({"method": "t_cue", "theil": pd.Series({"a": 1})}, "no entry for series 'b'"),
        ({"method": "t_cue", "theil": [1] * 11 + [1e-14]}, "'l' is so large"),
        ({"correlated": ["c", "d"]}, "list of groups"),
        ({"correlated": 3}, "list of groups"),
        ({"correlated": {"rates": ["c", "d"]}}, "list of groups"),
        ({"correlated": [list("acdefghijk")]}, "fewer instruments"),
        ({"zeros": {"a": ["b"]}}, "a proxy"),
        ({"zeros": {"c": ["d"]}}, "not one of the proxies"),
        ({"zeros": ["c"]}, "must be a dict"),
        ({"restrictions": {"c": ([1, 1, 1], 0)}}, "has 2 columns"),
        ({"restrictions": {"c": ([1, np.nan], 0)}}, "finite numbers"),
        ({"restrictions": {"c": ([1, 0], 1)}, "zeros": {"c": "a"}}, "No loadings of 'c'"),
    ],
)
def test_bad_options_are_refused(panel, options, message):
    with pytest.raises(ValueError, match=message):
        fl.iv_loadings(panel, **{"n_factors": 2} | options)


@pytest.mark.parametrize("method", ["fuller", "t_cue"])
def test_a_series_without_noise_of_its_own_is_refused(panel, method):
    warnings.simplefilter("ignore", fl.DataWarning)
    with pytest.raises(ValueError, match="'total' is an exact combination"):
        fl.iv_loadings(panel.assign(total=panel["a"] + panel["b"]), 2, method)
    with pytest.raises(ValueError, match="'b' is an exact combination"):
        fl.iv_loadings(panel.assign(b=2 * panel["a"]), 2, method)
    with pytest.raises(ValueError, match="named 'a'"):
        fl.iv_loadings(panel.rename(columns={"l": "a"}), 2, method)


@pytest.mark.parametrize("method", ["fuller", "t_cue"])
def test_weak_proxies_are_noticed(panel, method):
    noise = np.random.default_rng(1).normal(size=len(panel))
    with pytest.warns(fl.WeakFactorWarning, match="weakest proxy is 'noise'"):
        fl.iv_loadings(panel.assign(noise=noise), 2, method, ["a", "noise"])
    # Each of these is easy to predict, but both stand for one factor.
    factor = np.random.default_rng(2).normal(size=(len(panel), 1))
    with pytest.warns(fl.WeakFactorWarning):
        fl.iv_loadings(3 * factor + np.random.default_rng(3).normal(size=panel.shape), 2, method)


def test_what_undermines_the_standard_errors_is_noticed(panel):
    with pytest.warns(fl.DataWarning, match="autocorrelation"):
        fl.iv_loadings(panel.rolling(2).mean().dropna(), 2, proxies=PROXIES)
    with pytest.warns(fl.WeakFactorWarning, match="Keep to 8 instruments"):
        fl.iv_loadings(panel[:80], 2, "cue", PROXIES, robust=True)
    gappy = panel.copy()
    gappy.iloc[3, 5] = np.nan
    with warnings.catch_warnings(action="ignore"):
        notes = fl.iv_loadings(gappy, 2, proxies=PROXIES).notes
    assert any("filled cells as observed" in note for note in notes)


def test_a_proxy_that_totals_its_instruments_is_noticed():
    rng = np.random.default_rng(1)
    panel = rng.normal(size=(200, 1)) + rng.normal(size=(200, 12))
    panel[:, 0] = panel[:, 1:4].sum(axis=1) + rng.normal(scale=0.05, size=200)
    with pytest.warns(fl.DataWarning, match="reproduce 0 almost exactly"):
        fl.iv_loadings(panel, 1)
    repaired = fl.iv_loadings(panel, 1, correlated=[range(4)])
    assert not repaired.notes and repaired.loadings[0].iloc[1:].mean() == pytest.approx(
        1 / 3, abs=0.05
    )
