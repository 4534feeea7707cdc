"""What inference on principal components needs to know about the noise."""

import numpy as np

from factorlib._types import Array
from factorlib.counting import differences
from factorlib.data.panel import Panel

SMALLEST_RANK = 6
_SIGNIFICANT = 4  # standard errors
_MATERIAL = 0.05  # a smaller departure from B = I moves a standard error by under 5%


def count_isolated(panel: Panel, requested: int) -> int:
    """Return how many leading eigenvalues stand clear of the noise: the paper's estimate of q."""
    rank = len(panel.eigenvalues)
    if rank < SMALLEST_RANK:
        return 0
    # The gaps are judged by five eigenvalues past the bound, and the noise needs half of them.
    bound = min(max(requested, min(20, rank // 3)), rank - 5, rank // 2)
    return differences.count(panel, bound).n_factors


def time_dependence(residuals: Array) -> str:
    """Say how the residuals contradict noise that is white across time; "" if they do not.

    Both checks allow any correlation across series. They look at the first lag only.
    """
    n_periods = len(residuals)
    energy = np.einsum("ti,ti->t", residuals, residuals)
    mean = energy.mean()
    # Demeaning alone gives a first autocorrelation of -1 / T.
    products = np.einsum("ti,ti->t", residuals[1:], residuals[:-1]) / mean + 1 / n_periods
    if _departs(products):
        return f"the residuals have an autocorrelation of {products.mean():.2f}"
    energy = energy / mean - 1
    if _departs(products := energy[1:] * energy[:-1], np.var(energy)) and products.mean() > 0:
        return "the residuals are more volatile in some spells than in others"
    return ""


def _departs(products: Array, deviation: float | None = None) -> bool:
    error = (products.std() if deviation is None else deviation) / np.sqrt(len(products))
    return bool(abs(products.mean()) > max(_MATERIAL, _SIGNIFICANT * error))
