import numpy as np
import pytest

from factorlib.simulation import onatski_2005_design


def test_the_noise_has_the_covariances_of_its_recursion():
    noise = onatski_2005_design(np.random.default_rng(0), 40, 20_000, 0, theta=3, rho=0.5, beta=0.2)
    # Two neighbours a side: the weights 0.2, 0.2, 1, 0.2, 0.2 times themselves, shifted.
    expected = 3 / (1 - 0.5**2) * np.array([1.16, 0.48, 0.44, 0.08, 0.04, 0])
    across = [np.mean(noise[:, 5:30] * noise[:, 5 + lag : 30 + lag]) for lag in range(6)]
    assert across == pytest.approx(expected, abs=0.04)
    assert np.mean(noise[1:] * noise[:-1]) / np.mean(noise**2) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("loading_mean", "expected"), [(0, [1, 1, 1]), (1, [4, 1, 1])])
def test_a_loading_mean_makes_one_factor_dominant(loading_mean, expected):
    rng = np.random.default_rng(0)
    common = onatski_2005_design(rng, 600, 600, 3, theta=0, loading_mean=loading_mean)
    strengths = np.linalg.eigvalsh(common.T @ common / common.size)[::-1][:4]
    assert strengths == pytest.approx([*expected, 0], rel=0.3, abs=1e-9)


@pytest.mark.parametrize("option", [{"theta": -1}, {"rho": 1}])
def test_impossible_noise_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        onatski_2005_design(np.random.default_rng(0), 40, 100, 3, **option)
