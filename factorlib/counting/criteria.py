"""Bai and Ng's (2002) information criteria: the fit of k components, plus a penalty for each."""

import numpy as np

from factorlib.counting.bounds import upper_bound
from factorlib.counting.result import FactorCount
from factorlib.counting.scree import slow_bound, unexplained_variance
from factorlib.data.panel import Panel


def count(name: str, panel: Panel, max_factors: int | None) -> FactorCount:
    """Minimise one of Bai and Ng's (2002) criteria over the counts from 0.

    With V(k) the mean squared residual after k principal components, ``icp1`` to ``icp3``
    minimise ln V(k) + k g, and ``pcp1`` to ``pcp3`` minimise V(k) + k V(max_factors) g. The
    penalties g are, in turn, (N+T)/(NT) ln(NT/(N+T)), (N+T)/(NT) ln m and (ln m)/m, with
    m = min(N, T). ``bic3`` is of the second kind, with g = (N+T-k) ln(NT)/(NT).

    The second kind takes V(max_factors) for the noise variance, so its count rises with the
    bound. Its default bound is therefore a low one, about 1.55 m^(2/5). ``params["sigma2"]`` is
    V at the chosen count.
    """
    rank, logarithmic = len(panel.eigenvalues), name.startswith("icp")
    default = None if logarithmic else min(slow_bound(panel), rank // 3)
    bound = upper_bound(panel, max_factors, largest=rank - 1, default=default)
    n, t, k = panel.n_series, panel.n_periods, np.arange(bound + 1)
    size, m = n * t / (n + t), min(n, t)
    if name == "bic3":
        penalty = k * (n + t - k) * np.log(n * t) / (n * t)
    else:
        penalty = (
            k * {"1": np.log(size) / size, "2": np.log(m) / size, "3": np.log(m) / m}[name[-1]]
        )
    variance = unexplained_variance(panel)[: bound + 1]
    criterion = np.log(variance) + penalty if logarithmic else variance + variance[-1] * penalty
    best = int(criterion.argmin())
    return FactorCount(
        n_factors=best,
        max_factors=bound,
        params={"sigma2": float(variance[best])},
        _table={"criterion": criterion, "unexplained_variance": variance},
    )
