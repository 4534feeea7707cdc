"""The law of the moments under heavy tails and standardising, against simulation."""

import numpy as np
import pytest

from factorlib.noise.law import after_standardizing, fluctuations, limit_moments
from factorlib.noise.series import NoiseSeries, ar1_moments

N, T, DRAWS = 100, 200, 2000


@pytest.mark.parametrize(
    ("rho", "kurtosis", "standardize"), [(0.0, 3.0, False), (0.0, 3.0, True), (0.4, 0.0, True)]
)
def test_mean_and_covariance(rho, kurtosis, standardize):
    rng = np.random.default_rng(0)
    shape = (DRAWS, N, T)
    noise = rng.laplace(scale=0.5**0.5, size=shape) if kurtosis else rng.normal(size=shape)
    # Evenly spaced frequencies give B the limit's moments exactly, even at this size.
    noise *= np.sqrt((1 - rho**2) / (1 - 2 * rho * np.cos(2 * np.pi * np.arange(T) / T) + rho**2))
    if standardize:
        noise /= np.sqrt(np.mean(noise**2, axis=2, keepdims=True))
    s = noise @ noise.mT / T
    traces = np.stack([np.sum(s * s, axis=(1, 2)), np.sum(s @ s * s, axis=(1, 2))], axis=1)

    a, b, share = [1.0] * 6, ar1_moments(6, rho), float(standardize)
    shift, covariance = fluctuations(NoiseSeries(3, N / T, a, b), kurtosis, share)
    mean = N * limit_moments(3, N / T, a, after_standardizing(b, share, T)) + shift
    # The tolerances cover Monte Carlo error and the terms of order 1/N that the limit leaves out.
    assert np.all(np.abs(traces.mean(axis=0) - mean[1:]) < 0.15 * traces.std(axis=0))
    np.testing.assert_allclose(np.cov(traces.T), covariance[1:, 1:], rtol=0.25)
