"""Ahn and Horenstein's (2013) counts: find where the spectrum falls most steeply."""

import numpy as np

from factorlib._types import Array
from factorlib.counting.bounds import upper_bound
from factorlib.counting.result import FactorCount
from factorlib.counting.scree import cliff_notes, unexplained_variance
from factorlib.data.panel import Panel


def eigenvalue_ratio(panel: Panel, max_factors: int | None) -> FactorCount:
    """Maximise the ratio of eigenvalue k to eigenvalue k + 1 (Ahn and Horenstein, 2013).

    Eigenvalue 0 is a mock one, the sum of all the others over ln min(N, T), which lets the
    count be 0. It is ``params["mock_eigenvalue"]``.
    """
    bound = upper_bound(panel, max_factors, largest=len(panel.eigenvalues) - 1)
    return _steepest_fall(panel, "eigenvalue_ratio", _with_mock(panel, bound))


def growth_ratio(panel: Panel, max_factors: int | None) -> FactorCount:
    """Maximise ln(V(k-1) / V(k)) over ln(V(k) / V(k+1)) (Ahn and Horenstein, 2013).

    V(k) is the mean squared residual after k principal components. The mock eigenvalue of
    ``er`` gives V(-1), which lets the count be 0.
    """
    bound = upper_bound(panel, max_factors, largest=len(panel.eigenvalues) - 2)
    remaining = panel.n_series * unexplained_variance(panel)[: bound + 2]
    return _steepest_fall(panel, "growth_ratio", np.log1p(_with_mock(panel, bound) / remaining))


def _mock(panel: Panel) -> float:
    return float(panel.eigenvalues.sum() / np.log(min(panel.n_series, panel.n_periods)))


def _with_mock(panel: Panel, bound: int) -> Array:
    return np.append(_mock(panel), panel.eigenvalues[: bound + 1])


def _steepest_fall(panel: Panel, name: str, sizes: Array) -> FactorCount:
    ratios = sizes[:-1] / sizes[1:]
    best, bound = int(ratios.argmax()), len(ratios) - 1
    return FactorCount(
        n_factors=best,
        max_factors=bound,
        params={"mock_eigenvalue": _mock(panel)},
        notes=cliff_notes(panel, best, bound),
        _table={name: ratios},
    )
