import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from statsmodels.multivariate.pca import PCA

import factorlib as fl
from factorlib.estimation.asymptotics import ComponentLaw
from factorlib.simulation import autoregress, onatski_2011_design

STRENGTHS = np.array([30, 20, 10])


def draw(seed=0, **options):
    rng = np.random.default_rng(seed)
    return onatski_2011_design(rng, 200, 100, **{"directions": "centred"} | options)


@pytest.mark.parametrize("shape", [(200, 60), (60, 200)])
def test_components_equal_those_of_statsmodels(base_panel, shape):
    panel = base_panel(0, *shape)
    pc, theirs = fl.principal_components(panel, 3), PCA(panel, 3)
    standardized = (theirs.projection - panel.mean(axis=0)) / panel.std(axis=0)
    assert np.allclose(pc.factors @ pc.loadings.T, standardized)
    assert np.allclose(pc.variance_explained.cumsum(), theirs.rsquare[1:])
    assert np.allclose(pc.factors.T @ pc.factors / shape[0], np.eye(3))


def test_labels_are_kept_and_signs_do_not_depend_on_the_order_of_the_series(base_panel):
    panel = pd.DataFrame(base_panel(), pd.date_range("2000", periods=200)).add_prefix("s")
    before = panel.copy()
    pc, turned = (fl.principal_components(data, 3) for data in (panel, panel.iloc[:, ::-1]))
    assert pc.factors.index.equals(panel.index) and pc.loadings.index.equals(panel.columns)
    assert (pc.loadings.sum() > 0).all() and panel.equals(before)
    pd.testing.assert_frame_equal(pc.factors, turned.factors)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_results_carry_the_units_of_the_data(unit):
    pc, scaled = (fl.principal_components(draw().panel * x, 3, False) for x in (1, unit))
    units = [unit**2] * 2 + [1] * 4
    pd.testing.assert_frame_equal(scaled.intervals() / units, pc.intervals())


def test_zero_components_give_empty_tables(base_panel):
    pc = fl.principal_components(base_panel(), 0)
    assert (pc.factors @ pc.loadings.T).shape == (200, 60)
    assert pc.to_frame().empty and pc.intervals().empty and pc.covariance().empty
    assert "components: 0" in pc.summary()


def test_a_factor_that_is_not_asked_for_is_not_taken_for_noise():
    one, three = (fl.principal_components(draw().panel, k, False) for k in (1, 3))
    pd.testing.assert_frame_equal(one.intervals(), three.intervals().iloc[:1])
    assert "3 components stand clear" in one.summary()


def test_a_component_in_the_noise_warns_and_has_no_interval():
    with pytest.warns(fl.WeakFactorWarning, match="Component 3 is not distinguishable"):
        pc = fl.principal_components(draw(strengths=[30, 20, 1]).panel, 3, False)
    assert pc.distinguishable.tolist() == [True, True, False]
    assert pc.intervals()["strength", "lower"].isna().tolist() == [False, False, True]
    assert pc.covariance().shape == (4, 4) and "F3 (noise?)" in pc.summary()


@pytest.mark.parametrize("n_series", [3, 5, 12])
def test_every_component_of_a_small_panel_can_be_had(base_panel, n_series):
    panel = base_panel(0, 50, n_series, 1)
    with pytest.warns(fl.WeakFactorWarning):
        pc = fl.principal_components(panel, n_series, False)
    assert np.allclose(pc.factors @ pc.loadings.T, panel - panel.mean(axis=0))
    assert pc.strength.notna().sum() == n_series // 2 and "F3" in pc.summary()


def test_very_strong_factors_are_recovered():
    pc = fl.principal_components(draw(strengths=[3e11, 1e11]).panel, 2, False)
    assert np.allclose(pc.strength, [3e11, 1e11], rtol=1e-5)
    assert np.allclose(pc.intervals()["factor_alignment"], 1)


@pytest.mark.parametrize(
    "noise, supported",
    [
        ("across_series", [True, True, False]),
        ("across_time", [True, False, True]),
        ("white", [True, True, True]),
        ("both", [False, False, False]),
    ],
)
def test_only_the_intervals_of_theorem_2_are_given(noise, supported):
    pc = fl.principal_components(draw(rho_series=0).panel, 3, False, noise=noise)
    assert pc.intervals().iloc[0, ::2].notna().tolist() == supported
    assert pc.to_frame().notna().all(axis=None)
    for of, given in zip(["eigenvalues", "factors", "loadings"], supported, strict=True):
        if not given:
            with pytest.raises(ValueError, match="needs noise that is white across"):
                pc.covariance(of)


@pytest.mark.parametrize("symptom", ["autocorrelation", "more volatile"])
def test_noise_that_is_not_white_across_time_gets_no_interval_by_default(symptom):
    panel, factors, loadings = draw()
    common = factors @ loadings.T
    noise = (panel - common) * np.repeat([0.7, 1.2], 50)[:, None]
    if symptom == "autocorrelation":
        noise = autoregress(panel - common, 0.3)
    pc = fl.principal_components(common + noise, 2, False)
    assert pc.noise == "both" and symptom in pc.notes[-1] and pc.intervals().isna().all(axis=None)
    with pytest.warns(fl.DataWarning, match=symptom):
        fl.principal_components(common + noise, 2, False, noise="across_series")


def test_estimates_hold_with_noise_correlated_both_ways():
    estimates, truths = [], []
    for seed in range(60):
        panel, factors, loadings = draw(seed, strengths=[20], rho_time=0.5)
        pc = fl.principal_components(panel, 1, False)
        cosine = loadings[:, 0] @ pc.loadings["F1"] / np.sqrt(20 * pc.eigenvalues["F1"])
        truths.append([20, abs(factors[:, 0] @ pc.factors["F1"]) / 100, abs(cosine)])
        estimates.append(pc.to_frame().iloc[0, 2:5].to_numpy(float))
    errors = np.subtract(estimates, truths)
    assert np.all(np.abs(errors.mean(axis=0)) < 3 * errors.std(axis=0) / np.sqrt(60))


@pytest.mark.filterwarnings("ignore::factorlib.WeakFactorWarning")
def test_intervals_cover_in_the_design_of_the_paper():
    covered = []
    for seed in range(500):
        panel, factors, _ = draw(seed)
        pc = fl.principal_components(panel, 3, False)
        truth = np.column_stack([STRENGTHS, np.abs(np.diag(factors.T @ pc.factors.values)) / 100])
        bounds = pc.intervals().to_numpy()
        covered.append((bounds[:, 0:4:2] < truth) & (truth < bounds[:, 1:4:2]))
    coverage = np.mean(covered, axis=0)[:2]
    assert np.all((coverage >= 0.9) & (coverage <= 0.98)), coverage


@pytest.mark.parametrize("of", ["factors", "loadings"])
def test_covariances_match_simulation(of):
    """Parts i and ii, with the correlated side's directions set as Assumption 2 has them."""
    rng, strengths = np.random.default_rng(0), np.array([16, 6])
    n_periods = 160 if of == "factors" else 80
    spread = np.sqrt(np.r_[1, 1, np.tile([0.4, 1.6], 39)])
    white = np.cos(np.outer(np.arange(160) + 0.5, [1, 2]) * np.pi / 160) / np.sqrt(80)
    if of == "loadings":
        strengths = strengths * 2
    coefficients, eigenvalues, theory = [], [], []
    for number in range(1200):
        matrix = rng.normal(size=(160, 80)) * spread
        matrix[:, :2] += white * np.sqrt(n_periods * strengths)
        values, vectors = np.linalg.eigh(matrix.T @ matrix)
        found = white.T @ matrix @ vectors[:, :-3:-1] / np.sqrt(values[:-3:-1])
        coefficients.append((found * np.sign(np.diag(found))).ravel())
        eigenvalues.append(values[:-3:-1] / n_periods)
        if number < 30:
            panel, noise = (
                (matrix, "across_series") if of == "factors" else (matrix.T, "across_time")
            )
            pc = fl.principal_components(panel, 2, False, noise=noise)
            theory.append((pc.covariance(of), pc.covariance("eigenvalues"), pc.strength))
    sigma, omega, strength = (np.mean(each, axis=0) for each in zip(*theory, strict=True))
    assert strength == pytest.approx(strengths, rel=0.04)
    assert np.var(eigenvalues, axis=0) == pytest.approx(np.diag(omega), rel=0.15)
    simulated = np.cov(coefficients, rowvar=False)
    assert simulated[1:3, 1:3] == pytest.approx(sigma[1:3, 1:3], rel=0.15)
    # Adding the square of the other coefficient removes a term of second order.
    lengths = np.linalg.norm(np.reshape(coefficients, (-1, 2, 2)), axis=1)
    assert lengths.var(axis=0) == pytest.approx(np.diag(sigma)[::3], rel=0.15)


def white_spectrum(size):
    """The eigenvalues that white noise leaves beside one factor, for T / N = 4."""
    fine, rank = np.linspace(0.25, 2.25, 20_001), size // 4
    mass = np.cumsum(np.sqrt((2.25 - fine) * (fine - 0.25)) / fine)
    quantiles = np.interp((np.arange(rank) + 0.5) / rank, mass / mass[-1], fine)
    return np.r_[quantiles, np.zeros(size - 1 - rank)]


def alignment_error(products, noise):
    """The squared alignment less its estimate, and the law, for a factor of strength 1.

    With white noise, Y'Y = z z' + V, where z = f + e and V may be taken diagonal. So only the
    entrywise products f f, f e and e e matter, and large panels are cheap.
    """
    ff, fe, ee = products / products[0].sum() ** np.array([[1], [0.5], [0]])
    zz, size = ff + 2 * fe + ee, len(noise) + 1
    x = brentq(lambda x: np.sum(zz / (x - noise)) - 1, 2.25, 10, xtol=1e-14)
    squared = np.sum((ff + fe) / (x - noise)) ** 2 / np.sum(zz / (x - noise) ** 2)
    law = ComponentLaw(np.array([x]), noise, size, size // 4 + 1)
    return squared - law.alignment[0] ** 2, law


def test_the_variance_around_the_estimated_limit_matches_simulation():
    size, rng = 2000, np.random.default_rng(0)
    noise, errors, variances = white_spectrum(size), [], []
    for _ in range(1000):
        f, e = rng.normal(size=(2, size - 1)) / np.sqrt(size)
        error, law = alignment_error(np.array([f * f, f * e, e * e]), noise)
        errors.append(error)
        variances.append(law.loss_cumulants(law.alignment)[1, 0])
    assert np.var(errors) == pytest.approx(np.mean(variances), rel=0.12)


def test_the_variance_around_the_estimated_limit_matches_numerical_derivatives():
    """The simulation is too coarse to tell this variance from Theorem 2's. The delta method can."""
    noise = white_spectrum(800)
    n = len(noise)
    means = np.outer([1, 0, 1], np.ones(n)) / n
    centre, law = alignment_error(means, noise)
    slopes = np.empty_like(means)
    for entry in np.ndindex(means.shape):
        moved = means.copy()
        moved[entry] += 1e-7
        slopes[entry] = (alignment_error(moved, noise)[0] - centre) / 1e-7
    variance = np.sum(np.array([2, 1, 2]) / n**2 @ slopes**2)
    assert law.loss_cumulants(law.alignment)[1, 0] == pytest.approx(variance, rel=0.01)
    theorem = 4 * law.alignment[0] ** 2 * law.covariances()[0][0, 0]
    assert theorem != pytest.approx(variance, rel=0.05)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"n_factors": -1}, "whole number"),
        ({"n_factors": 2.5}, "whole number"),
        ({"n_factors": 61}, "has 60 principal components"),
        ({"noise": "ar1"}, "one of"),
    ],
)
def test_bad_arguments_are_refused(base_panel, change, message):
    with pytest.raises(ValueError, match=message):
        fl.principal_components(**{"panel": base_panel(), "n_factors": 3} | change)


def test_bad_requests_of_the_result_are_refused(base_panel):
    pc = fl.principal_components(base_panel(), 3)
    with pytest.raises(ValueError, match="between 0 and 1"):
        pc.intervals(95)
    with pytest.raises(ValueError, match="of must be"):
        pc.covariance("strength")
