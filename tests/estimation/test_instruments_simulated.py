"""The IV estimates against known truth: bias, coverage and scores."""

from functools import partial

import numpy as np
import pytest

import factorlib as fl
from factorlib.simulation import harding_iv_design, run


def error(method, panel):
    fit = fl.iv_loadings(panel, 1, method)
    return {"error": fit.loadings.iat[1, 0] - 1, "se": fit.std_errors.iat[1, 0]}


def table_6(n_series, n_periods, methods, draws):
    design = partial(harding_iv_design, n_series=n_series, n_periods=n_periods)
    found = run(design, {method: partial(error, method) for method in methods}, draws)
    assert not found.attrs["failures"]
    return found


def test_bias_at_90_series_and_100_periods():
    found = table_6(90, 100, ["2sls", "t_cue"], 100)
    assert found["2sls.error"].mean() == pytest.approx(-0.470, abs=0.04)
    assert found["2sls.se"].mean() == pytest.approx(found["2sls.error"].std(), rel=0.2)
    assert abs(found["t_cue.error"].median()) < 0.05
    # Fuller's estimate is four times as variable here, so its median needs more draws.
    assert abs(table_6(90, 100, ["fuller"], 600)["fuller.error"].median()) < 0.05


def test_t_cue_is_centred_with_more_series_than_periods():
    assert abs(table_6(300, 100, ["t_cue"], 150)["t_cue.error"].median()) < 0.05


def test_fuller_covers_at_150_series_and_300_periods():
    found = table_6(150, 300, ["fuller"], 200)
    assert np.mean(found["fuller.error"].abs() < 1.96 * found["fuller.se"]) >= 0.9


@pytest.mark.filterwarnings("ignore::factorlib.WeakFactorWarning")
@pytest.mark.parametrize(
    ("method", "n_series"), [("liml", 60), ("fuller", 60), ("bc2sls", 60), ("t_cue", 200)]
)
def test_intervals_cover_with_two_factors_and_heavy_tails(method, n_series):
    rng = np.random.default_rng(0)
    loadings = rng.normal(scale=0.5, size=(n_series, 2))
    loadings[:2] = np.eye(2)
    scales = rng.uniform(0.5, 1, size=n_series)
    covered = []
    for _ in range(60):
        noise = scales * rng.standard_t(5, size=(120, n_series)) * np.sqrt(3 / 5)
        panel = rng.normal(size=(120, 2)) @ [[1.5, 0.5], [0, 1.5]] @ loadings.T + noise
        ends = fl.iv_loadings(panel, 2, method).conf_int()
        covered.append(((ends["lower"] <= loadings) & (loadings <= ends["upper"]))[2:])
    assert 0.92 < np.mean(covered) < 0.975


def test_robust_cue_covers_when_the_variance_changes():
    rng = np.random.default_rng(0)
    covered = {True: [], False: []}
    for _ in range(60):
        volatility = np.exp(rng.normal(scale=0.5, size=(600, 1)))
        panel = volatility * (rng.normal(size=(600, 1)) + rng.normal(size=(600, 5)))
        for robust, found in covered.items():
            fit = fl.iv_loadings(panel, 1, "cue", robust=robust)
            found.append(((fit.loadings - 1).abs() < 1.96 * fit.std_errors)[1:])
    assert np.mean(covered[False]) < 0.88 < np.mean(covered[True]) < 0.99


def test_noise_variances_and_scores_approach_the_truth():
    rng = np.random.default_rng(0)
    loadings, variances = np.linspace(1, 2, 8), np.geomspace(4, 0.25, 8)
    factor = rng.normal(size=20_000)
    panel = np.outer(factor, loadings) + np.sqrt(variances) * rng.normal(size=(20_000, 8))
    fit = fl.iv_loadings(panel, 1)
    np.testing.assert_allclose(fit.noise_variances, variances, rtol=0.06)
    least = 1 / np.sum(loadings**2 / variances)  # the variance of the best unbiased score
    assert np.var(fit.factors[0] - factor) == pytest.approx(least, rel=0.06)


def test_effective_f_with_one_instrument_is_the_usual_one():
    rng = np.random.default_rng(0)
    panel = 0.3 * rng.normal(size=(20_000, 1)) + rng.normal(size=(20_000, 3))
    r_squared = np.corrcoef(panel[:, 0], panel[:, 2])[0, 1] ** 2
    usual = 19_998 * r_squared / (1 - r_squared)
    assert fl.iv_loadings(panel, 1).first_stage.loc[1, 0] == pytest.approx(usual, rel=0.03)
