"""The design of Yeo and Papanicolaou (2016)."""

import numpy as np
from scipy.ndimage import convolve1d

from factorlib._types import Array, whole_number
from factorlib.simulation.panels import autoregress


def yeo_papanicolaou_design(
    rng: np.random.Generator,
    n_series: int,
    n_periods: int,
    n_factors: int = 4,
    *,
    noise_to_signal: float = 0.5,
    rho: float = 0.0,
    beta: float = 0.0,
    n_weak: int = 0,
    weak_scale: float = 1.0,
) -> Array:
    """Draw a T x N panel as in section 6 of Yeo and Papanicolaou (2016).

    Factors, loadings and shocks are independent standard normal.

    Parameters
    ----------
    rng : numpy.random.Generator
    n_series, n_periods, n_factors : int
    noise_to_signal : float
        The paper's 1/SNR: the noise has this variance for each factor, or in all if there is none.
    rho : float
        The AR(1) coefficient of the noise.
    beta : float
        The weight, in a series' noise, of the shock of each of its N // 10 neighbours on either
        side. Series near the ends have fewer neighbours, and so less noise.
    n_weak : int
        How many of the factors are weak.
    weak_scale : float
        The standard deviation of a weak factor.

    Examples
    --------
    >>> yeo_papanicolaou_design(np.random.default_rng(0), 50, 80, rho=0.5).shape
    (80, 50)
    """
    n_series = whole_number("n_series", n_series, 1)
    n_periods = whole_number("n_periods", n_periods, 1)
    if whole_number("n_weak", n_weak, 0) > whole_number("n_factors", n_factors, 0):
        raise ValueError(f"n_weak={n_weak} is more than the {n_factors} factors.")
    if not 0 <= noise_to_signal < np.inf:
        raise ValueError(f"noise_to_signal must be finite and at least 0; got {noise_to_signal}.")
    factors = rng.normal(size=(n_periods, n_factors))
    factors[:, :n_weak] *= weak_scale
    common = factors @ rng.normal(size=(n_factors, n_series))
    shocks = rng.normal(size=(n_periods, n_series))
    if beta:
        reach = n_series // 10
        weights = np.where(np.arange(-reach, reach + 1) == 0, 1.0, beta)
        shocks = convolve1d(shocks, weights / np.linalg.norm(weights), axis=1, mode="constant")
    return common + np.sqrt(noise_to_signal * max(n_factors, 1)) * autoregress(shocks, rho)
