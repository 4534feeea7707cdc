"""The upper bound of a search over counts."""

from factorlib._types import whole_number
from factorlib.data.panel import Panel


def upper_bound(
    panel: Panel, max_factors: int | None, largest: int, default: int | None = None
) -> int:
    """Check the caller's bound against the `largest` that a method can use, or choose one.

    Unless the method has a `default` of its own, that is a third of the eigenvalues, up to 20.
    """
    rank = len(panel.eigenvalues)
    size = f"{panel.n_periods} periods, {panel.n_series} series, rank {rank}"
    if largest < 1:
        raise ValueError(f"The panel ({size}) is too small for this method.")
    if max_factors is None:
        return max(1, min(largest, min(20, rank // 3) if default is None else default))
    if whole_number("max_factors", max_factors, 1) > largest:
        raise ValueError(
            f"max_factors={max_factors} is too large: on this panel ({size}) the largest bound "
            f"that this method can use is {largest}."
        )
    return int(max_factors)
