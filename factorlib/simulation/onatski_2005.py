"""The design of Onatski (2005), which follows Bai and Ng (2002)."""

import numpy as np
from scipy.ndimage import convolve1d

from factorlib._types import Array, whole_number
from factorlib.simulation.panels import autoregress


def onatski_2005_design(
    rng: np.random.Generator,
    n_series: int,
    n_periods: int,
    n_factors: int,
    *,
    theta: float | None = None,
    rho: float = 0.0,
    beta: float = 0.0,
    loading_mean: float = 0.0,
) -> Array:
    """Draw a T x N panel as in section 4 of Onatski (2005).

    Factors, loadings and shocks are independent normal with variance 1. The noise is not scaled
    back afterwards, so `rho` and `beta` also raise its variance.

    Parameters
    ----------
    rng : numpy.random.Generator
    n_series, n_periods, n_factors : int
    theta : float, optional
        The noise is multiplied by its square root. By default it equals `n_factors`, or 1 if
        there are none.
    rho : float
        The AR(1) coefficient of the noise.
    beta : float
        The weight, in a series' noise, of the shock of each of its min(N // 20, 10) neighbours
        on either side. Our copy of the paper's (8) also counts the series as its own neighbour;
        we do not, in line with its later text.
    loading_mean : float
        The paper states 0, but its tables are matched better by 1.

    Examples
    --------
    >>> onatski_2005_design(np.random.default_rng(0), 40, 100, 3, rho=0.5).shape
    (100, 40)
    """
    n_series, n_periods = (
        whole_number("n_series", n_series, 1),
        whole_number("n_periods", n_periods, 1),
    )
    n_factors = whole_number("n_factors", n_factors, 0)
    theta = max(n_factors, 1) if theta is None else theta
    if not 0 <= theta < np.inf:
        raise ValueError(f"theta must be a finite number, at least 0; got {theta}.")
    loadings = rng.normal(loading_mean, size=(n_factors, n_series))
    common = rng.normal(size=(n_periods, n_factors)) @ loadings
    shocks = rng.normal(size=(n_periods, n_series))
    if beta:
        reach = min(n_series // 20, 10)
        weights = np.where(np.arange(-reach, reach + 1) == 0, 1.0, beta)
        shocks = convolve1d(shocks, weights, axis=1, mode="constant")
    return common + autoregress(shocks, rho) * np.sqrt(theta / (1 - rho**2))
