"""The information criteria, the ratios and the Marchenko-Pastur edge."""

import numpy as np
import pytest
from statsmodels.multivariate.pca import PCA

import factorlib as fl

CRITERIA = ["pcp1", "pcp2", "pcp3", "icp1", "icp2", "icp3", "bic3"]


def residual_variances(panel, most):
    """V(0), ..., V(most), by least squares on the singular vectors."""
    centred = panel - panel.mean(axis=0)
    vectors = np.linalg.svd(centred, full_matrices=False)[0]
    fits = (vectors[:, :k] @ (vectors[:, :k].T @ centred) for k in range(most + 1))
    return np.array([np.mean((centred - fit) ** 2) for fit in fits])


@pytest.mark.parametrize("shape", [(200, 60), (60, 200), (80, 80)])
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.filterwarnings("ignore::factorlib.AtBoundWarning")
def test_icp_agrees_with_statsmodels(base_panel, shape, standardize):
    panel = base_panel(0, *shape)
    # statsmodels takes the log of the sum of squares, where we take the log of their mean.
    theirs = PCA(panel, ncomp=12, standardize=standardize).ic - np.log(panel.size)
    for name, expected in zip(["icp1", "icp2", "icp3"], theirs.T, strict=True):
        fit = fl.n_factors(panel, name, 12, standardize)
        assert fit.to_frame()["criterion"].to_numpy() == pytest.approx(expected, abs=1e-9)
        assert fit.n_factors == expected.argmin()


@pytest.mark.parametrize(
    ("name", "penalty"),
    # Worked out by hand for N = 60, T = 200 and k = 3.
    [("pcp1", 0.083026), ("pcp2", 0.088711), ("pcp3", 0.068239), ("bic3", 0.201159)],
)
def test_pcp_and_bic3_add_their_penalty_to_the_least_squares_fit(base_panel, name, penalty):
    variance = residual_variances(base_panel(), 8)
    fit = fl.n_factors(base_panel(), name, 8, standardize=False)
    table = fit.to_frame()
    assert table["unexplained_variance"].to_numpy() == pytest.approx(variance)
    assert table["criterion"][3] == pytest.approx(variance[3] + 3 * variance[8] * penalty, rel=1e-5)
    assert (fit.n_factors, fit.params["sigma2"]) == (3, pytest.approx(variance[3]))


def test_ratios_follow_from_the_least_squares_fit(base_panel):
    variance = residual_variances(base_panel(), 9)
    variance = np.append(variance[0] * (1 + 1 / np.log(60)), variance)
    for name, falls in [("er", np.diff(variance)), ("gr", np.diff(np.log(variance)))]:
        ratios = fl.n_factors(base_panel(), name, 8, standardize=False).to_frame().iloc[:, 0]
        assert ratios.to_numpy() == pytest.approx(falls[:-1] / falls[1:])


@pytest.mark.parametrize("n_factors", [0, 3])
@pytest.mark.parametrize("shape", [(200, 60), (60, 200)])
def test_the_count_is_nearly_always_right(base_panel, shape, n_factors):
    # pcp3's penalty is too light for the unequal noise that standardising leaves.
    methods = [name for name in [*CRITERIA, "er", "gr"] if name != "pcp3"]
    counts = fl.simulation.run(lambda rng: base_panel(rng, *shape, n_factors), methods, 100)
    assert ((counts == n_factors).mean() >= 0.9).all()


def test_the_growth_ratio_resists_a_dominant_factor():
    def dominant(rng):
        factors = rng.normal(size=(200, 3)) * [8, 1, 1]
        panel = factors @ rng.normal(size=(3, 60)) + rng.normal(size=(200, 60))
        return fl.compare(panel, ["er", "gr"], standardize=False)["n_factors"].to_dict()

    counts = fl.simulation.run(dominant, {"count": dict}, 50).median()
    assert counts.tolist() == [1, 3]


def test_marchenko_pastur_counts_the_correlation_eigenvalues_above_the_edge(base_panel):
    panel = fl.simulation.autoregress(base_panel(0, 200, 50, 0), 0.5)
    expected = np.sum(np.linalg.eigvalsh(np.corrcoef(panel.T)) > 9 / 4)
    fit = fl.n_factors(panel, "marchenko_pastur")
    assert (fit.n_factors, fit.params["threshold"]) == (expected, 9 / 4) and expected > 1
    raw = fl.n_factors(10 * panel, "marchenko_pastur", standardize=False)
    assert raw.params["threshold"] == pytest.approx(9 / 4 * np.var(10 * panel, axis=0).mean())


def test_a_criterion_that_runs_away_says_so():
    rng = np.random.default_rng(0)
    panel = 2 * rng.normal(size=(200, 1)) + rng.normal(size=(200, 12))
    assert fl.n_factors(panel, "icp2").n_factors == 1
    with pytest.warns(fl.AtBoundWarning):
        assert fl.n_factors(panel, "icp2", 11).at_bound


@pytest.mark.filterwarnings("ignore::factorlib.AtBoundWarning")
@pytest.mark.parametrize("shape", [(200, 12), (13, 200)])
@pytest.mark.parametrize(
    ("name", "largest"),
    [("icp1", 11), ("er", 11), ("gr", 10), ("marchenko_pastur", 11), ("edge", 5), ("ed", 7)],
)
def test_the_largest_bound_works_and_the_next_is_refused(base_panel, shape, name, largest):
    panel = base_panel(0, *shape, 1)
    assert np.isfinite(fl.n_factors(panel, name, largest).to_frame()).all(axis=None)
    with pytest.raises(ValueError, match=f"can use is {largest}"):
        fl.n_factors(panel, name, largest + 1)
