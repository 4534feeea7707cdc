"""The default count: the most general form of matching moments."""

from factorlib.counting import moments
from factorlib.counting.result import FactorCount
from factorlib.data.panel import Panel


def count(panel: Panel, max_factors: int | None) -> FactorCount:
    """Run ``mdw_ic`` with separable noise."""
    return moments.count(True, True, panel, max_factors, noise="separable")
