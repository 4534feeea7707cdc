"""The designs of Onatski (2011): weak factors in noise that is autoregressive both ways."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from factorlib._types import Array, whole_number
from factorlib.simulation.panels import autoregress

_SHOCKS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "t5": lambda rng, shape: rng.standard_t(5, size=shape) * np.sqrt(3 / 5),
    "chi2": lambda rng, shape: (rng.chisquare(1, size=shape) - 1) / np.sqrt(2),
}
_DIRECTIONS = ("random", "centred", "eigenvector")


class WeakFactorSample(NamedTuple):
    """A T x N panel, with the T x r factors and N x r loadings that made it."""

    panel: Array
    factors: Array
    loadings: Array


def onatski_2011_design(
    rng: np.random.Generator,
    n_series: int,
    n_periods: int,
    strengths: Sequence[float] = (30, 20, 10),
    *,
    rho_series: float = 0.5,
    rho_time: float = 0.0,
    directions: str = "random",
    rho_factor: float = 0.0,
    shocks: str = "normal",
) -> WeakFactorSample:
    """Draw a panel from section 4 of Onatski (2011), together with its truth.

    In every draw F'F / T is the identity, and the loadings are orthogonal with squared lengths
    `strengths`. The defaults are the design of the paper's Figures 6 to 8.

    Parameters
    ----------
    rng : Generator
    n_series, n_periods : int
    strengths : sequence of float
    rho_series, rho_time : float
        The noise's AR(1) coefficients across series and across time. Its variance is 1.
    directions : {"random", "centred", "eigenvector"}
        Factors and loadings are Gaussian draws (Figures 3 to 8); or those with the factors
        demeaned, so that demeaning the panel leaves the truth as it is; or the eigenvectors of
        the noise covariances whose eigenvalues are nearest to 1 (Figure 2).
    rho_factor : float
        The AR(1) coefficient of the factors, if they are drawn (Figure 5).
    shocks : {"normal", "t5", "chi2"}
        The law of the noise's shocks: Gaussian, Student's t(5), or centred chi-squared(1).

    Returns
    -------
    WeakFactorSample
        A named tuple of ``panel``, ``factors`` and ``loadings``.

    Examples
    --------
    >>> panel, factors, loadings = onatski_2011_design(np.random.default_rng(0), 200, 100)
    >>> panel.shape, (loadings**2).sum(axis=0).round(6).tolist()
    ((100, 200), [30.0, 20.0, 10.0])
    """
    d = np.atleast_1d(np.asarray(strengths, dtype=float))
    if d.ndim > 1 or not np.all(np.isfinite(d) & (d >= 0)):
        raise ValueError(f"strengths must be a list of non-negative numbers; got {strengths!r}.")
    whole_number("n_series", n_series, len(d) + 1)
    whole_number("n_periods", n_periods, len(d) + 1)
    if directions not in _DIRECTIONS:
        raise ValueError(f"directions must be one of {_DIRECTIONS}; got {directions!r}.")
    if shocks not in _SHOCKS:
        raise ValueError(f"shocks must be one of {tuple(_SHOCKS)}; got {shocks!r}.")
    noise = autoregress(_SHOCKS[shocks](rng, (n_periods, n_series)), rho_time)
    noise = autoregress(noise.T, rho_series).T
    if directions == "eigenvector":
        if rho_factor:
            raise ValueError("rho_factor applies to drawn factors, not to eigenvectors.")
        over_time = _middle_eigenvectors(n_periods, rho_time, len(d))
        over_series = _middle_eigenvectors(n_series, rho_series, len(d))
    else:
        drawn = autoregress(rng.normal(size=(n_periods, len(d))), rho_factor)
        over_time = _orthonormal(drawn - drawn.mean(axis=0) if directions == "centred" else drawn)
        over_series = _orthonormal(rng.normal(size=(n_series, len(d))))
    factors, loadings = over_time * np.sqrt(n_periods), over_series * np.sqrt(d)
    return WeakFactorSample(factors @ loadings.T + noise, factors, loadings)


def _orthonormal(columns: Array) -> Array:
    """Return M (M'M)^(-1/2), the normalisation of the paper's footnote 17."""
    left, _, right = np.linalg.svd(columns, full_matrices=False)
    return left @ right


@lru_cache(maxsize=16)
def _middle_eigenvectors(size: int, rho: float, count: int) -> Array:
    """The nearest to eigenvalue 1 goes to the last factor, whose limits are the most sensitive."""
    values, vectors = np.linalg.eigh(toeplitz(rho ** np.arange(size)))
    chosen = vectors[:, np.argsort(np.abs(values - 1), kind="stable")[:count][::-1]]
    return chosen * np.where(chosen[0] < 0, -1.0, 1.0)  # the same draw under every LAPACK
