"""The plainest count: the eigenvalues above the edge of white noise."""

from factorlib.counting.bounds import upper_bound
from factorlib.counting.result import FactorCount
from factorlib.counting.scree import count_above
from factorlib.data.panel import Panel


def count(panel: Panel, max_factors: int | None) -> FactorCount:
    """Count the eigenvalues above (1 + sqrt(N/T))^2 times the average variance of the series.

    That ``params["threshold"]`` is the Marchenko-Pastur edge if the whole panel is white noise.
    It is too high when factors take much of the variance, and too low for correlated noise.
    """
    bound = upper_bound(panel, max_factors, largest=len(panel.eigenvalues) - 1)
    variance = 1.0 if panel.standardized else float(panel.eigenvalues.sum()) / panel.n_series
    return count_above(
        panel, bound, variance * (1 + (panel.n_series / panel.n_periods) ** 0.5) ** 2
    )
