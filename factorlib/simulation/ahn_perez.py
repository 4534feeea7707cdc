"""The design of Ahn and Perez (2007)."""

import numpy as np

from factorlib._types import Array, whole_number
from factorlib.simulation.panels import autoregress

# Section 5.1: the variances of the three common components, and the range and mean of the noise's.
_COMPONENTS = (21.72, 4.50, 1.29)
_LOWEST, _AVERAGE, _HIGHEST = 1.21, 2.016, 3.78
# The paper prints no more. These are from its benchmark, the regressions of the 25 Fama-French
# portfolios on the three factors, from July 1963 to December 1991: the share of each component's
# variance that is due to the mean loading, and the mean and spread of the noise's autocorrelation.
_MEAN_SHARES = (0.997, 0.564, 0.232)
_RHO_MEAN, _RHO_SPREAD = 0.01, 0.05


def ahn_perez_design(
    rng: np.random.Generator,
    n_series: int,
    n_periods: int,
    *,
    autocorrelated: bool = False,
    second_snr: float | None = None,
) -> Array:
    """Draw a T x N panel of returns with three factors, as in section 5 of Ahn and Perez (2007).

    The factors are independent standard normal. The loadings are normal, drawn anew each time,
    with mean squares 21.72, 4.50 and 1.29. The noise variances lie between 1.21 and 3.78, with
    mean 2.016.

    Parameters
    ----------
    rng : Generator
    n_series, n_periods : int
    autocorrelated : bool
        Whether each series' noise is an AR(1). The coefficients are as small as in the portfolios.
    second_snr : float, optional
        The second component's variance over the average noise variance, by default 2.2. The first
        component takes up the difference, as in Tables 5 and 6.

    Examples
    --------
    >>> ahn_perez_design(np.random.default_rng(0), n_series=12, n_periods=1000).shape
    (1000, 12)
    """
    shape = whole_number("n_periods", n_periods, 1), whole_number("n_series", n_series, 1)
    variances, shares = np.array(_COMPONENTS), np.array(_MEAN_SHARES)
    if second_snr is not None:
        most = variances[:2].sum() / _AVERAGE
        if not 0 <= second_snr <= most:
            raise ValueError(f"second_snr must lie between 0 and {most:.1f}; got {second_snr}.")
        variances[:2] = _AVERAGE * np.array([most - second_snr, second_snr])
    loadings = np.sqrt(variances) * rng.normal(np.sqrt(shares), np.sqrt(1 - shares), (n_series, 3))
    position = rng.beta(1, (_HIGHEST - _AVERAGE) / (_AVERAGE - _LOWEST), n_series)
    common = rng.normal(size=(n_periods, 3)) @ loadings.T
    noise = rng.normal(size=shape) * np.sqrt(_LOWEST + (_HIGHEST - _LOWEST) * position)
    if autocorrelated:
        for series, rho in enumerate(rng.normal(_RHO_MEAN, _RHO_SPREAD, n_series)):
            noise[:, series] = autoregress(noise[:, series], rho)
    return common + noise
