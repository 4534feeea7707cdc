"""Ahn and Perez's design has the moments that they print, and those of their benchmark."""

import numpy as np
import pytest

import factorlib as fl
from factorlib.simulation import ahn_perez, ahn_perez_design


@pytest.mark.parametrize(("second_snr", "second"), [(None, 4.50), (0.25, 0.25 * 2.016)])
def test_the_components_have_the_papers_variances(second_snr, second):
    rng = np.random.default_rng(0)
    panels = [ahn_perez_design(rng, 40, 500, second_snr=second_snr) for _ in range(100)]
    covariance = np.mean([np.cov(panel.T) for panel in panels], axis=0)
    variances = np.array([21.72 + 4.50 - second, second, 1.29])
    between = covariance[np.triu_indices(40, 1)].mean()
    assert between == pytest.approx(variances @ ahn_perez._MEAN_SHARES, rel=0.02)
    own = variances @ (1 - np.array(ahn_perez._MEAN_SHARES)) + 2.016
    assert covariance.diagonal().mean() - between == pytest.approx(own, rel=0.03)


@pytest.mark.filterwarnings("ignore::factorlib.DataWarning")
def test_the_calibration_is_that_of_the_25_portfolios(shared_data):
    returns, factors = (
        fl.read_panel(shared_data / "french" / name).loc["1963-07":"1991-12"].to_numpy()
        for name in ("25_Portfolios_5x5.CSV", "F-F_Research_Data_Factors.CSV")
    )
    excess, regressors = returns - factors[:, 3:], np.c_[np.ones(len(factors)), factors[:, :3]]
    betas = np.linalg.lstsq(regressors, excess)[0]
    loadings = betas[1:].T * factors[:, :3].std(axis=0, ddof=1)
    squares = (loadings**2).mean(axis=0)
    assert squares == pytest.approx([21.72, 4.50, 1.29], rel=0.02)
    assert loadings.mean(axis=0) ** 2 / squares == pytest.approx(ahn_perez._MEAN_SHARES, abs=0.01)
    noise = excess - regressors @ betas
    rho = (noise[1:] * noise[:-1]).sum(axis=0) / (noise**2).sum(axis=0)
    expected = ahn_perez._RHO_MEAN, ahn_perez._RHO_SPREAD
    assert (rho.mean(), rho.std()) == pytest.approx(expected, abs=0.005)


def test_an_impossible_signal_to_noise_ratio_is_refused():
    with pytest.raises(ValueError, match="second_snr must lie between"):
        ahn_perez_design(np.random.default_rng(0), 12, 100, second_snr=20)
