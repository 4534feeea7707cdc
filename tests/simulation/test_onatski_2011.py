import numpy as np
import pytest
from scipy.linalg import toeplitz

from factorlib.simulation import onatski_2011_design


@pytest.mark.parametrize("directions", ["random", "centred", "eigenvector"])
def test_the_truth_is_normalised_in_every_draw(directions):
    rng = np.random.default_rng(0)
    _, factors, loadings = onatski_2011_design(rng, 50, 25, [3, 2, 0], directions=directions)
    assert np.allclose(factors.T @ factors / 25, np.eye(3))
    assert np.allclose(loadings.T @ loadings, np.diag([3, 2, 0]))


def test_eigenvector_directions_meet_assumption_2():
    rng = np.random.default_rng(0)
    _, factors, loadings = onatski_2011_design(
        rng, 200, 100, rho_time=0.3, directions="eigenvector"
    )
    for rho, vectors in ((0.3, factors), (0.5, loadings)):
        assert np.allclose(toeplitz(rho ** np.arange(len(vectors))) @ vectors, vectors, rtol=0.04)


@pytest.mark.parametrize("shocks", ["normal", "t5", "chi2"])
def test_the_noise_has_unit_variance_and_its_two_correlations(shocks):
    rng = np.random.default_rng(0)
    noise = onatski_2011_design(rng, 600, 500, [], rho_time=-0.3, shocks=shocks).panel
    pairs = [(noise, noise), (noise[:, 1:], noise[:, :-1]), (noise[1:], noise[:-1])]
    assert [np.mean(x * y) for x, y in pairs] == pytest.approx([1, 0.5, -0.3], abs=0.025)


@pytest.mark.parametrize(
    "options", [{"strengths": [-1]}, {"directions": "up"}, {"shocks": "t3"}, {"rho_series": 1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must"):
        onatski_2011_design(np.random.default_rng(0), 50, 25, **options)
