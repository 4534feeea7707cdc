"""Whether observed factors span the latent ones (Onatski 2011, section 5)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincc, gammainccinv

from factorlib._types import whole_number
from factorlib.data.notes import label
from factorlib.estimation.asymptotics import ComponentLaw, shifted_gamma

_LEVELS = (0.005, 0.01, 0.05)
_DRAWS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class SpanningTest:
    """A test of the hypothesis that observed factors span the latent ones.

    Attributes
    ----------
    statistic : float
        The sum of `r_squared`. A small value is evidence against the hypothesis.
    p_value : float
    critical_values : dict
        The statistic below which the test rejects, at the levels 0.005, 0.01 and 0.05.
    r_squared : Series
        The share of each component that the observed factors explain.
    expected : Series
        The share that the true factors would explain.
    """

    statistic: float
    p_value: float
    critical_values: dict[float, float]
    r_squared: pd.Series
    expected: pd.Series

    def __repr__(self) -> str:
        table = pd.DataFrame({"R-squared": self.r_squared, "expected": self.expected})
        p_value = "below 0.001" if self.p_value < 0.001 else f"{self.p_value:.3f}"
        return (
            "Hypothesis: the observed factors span the latent ones\n"
            f"{table.rename_axis(None).to_string(float_format='{:.3f}'.format)}\n"
            f"Sum: {self.statistic:.3f}; 5% critical value: {self.critical_values[0.05]:.3f}; "
            f"p-value: {p_value}"
        )


def spanning_test(shares: pd.Series, law: ComponentLaw, method: str, seed: int) -> SpanningTest:
    """Set the sum of the leading components' R-squareds against its law."""
    count, statistic = len(shares), float(shares.sum())
    if method == "gamma":
        # Turning within the factor space costs no R-squared. The lower estimate rejects less.
        alignment = np.minimum(law.alignment, law.random_alignment)
        shape, scale, shift = shifted_gamma(law.loss_cumulants(alignment)[:, :count].sum(axis=1))
        p_value = float(gammaincc(shape, np.maximum(count - statistic - shift, 0) / scale))
        critical = count - shift - scale * gammainccinv(shape, _LEVELS)
    elif method == "paper":
        alignment = law.alignment
        variance, mirrored = (matrix[:count, :count] for matrix in law.covariances())
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        draws = np.zeros(_DRAWS)
        for i in range(count):
            draws += rng.normal(alignment[i], np.sqrt(variance[i, i]), _DRAWS) ** 2
            for j in range(i):  # beta_ij and beta_ji are correlated with each other alone
                pair = [[variance[i, j], mirrored[i, j]], [mirrored[i, j], variance[j, i]]]
                draws += rng.chisquare(1, (_DRAWS, 2)) @ np.linalg.eigvalsh(pair)
        p_value, critical = float(np.mean(draws <= statistic)), np.quantile(draws, _LEVELS)
    else:
        raise ValueError(f"method must be 'gamma' or 'paper'; got {method!r}.")
    expected = pd.Series(alignment[:count] ** 2, shares.index, name="expected")
    critical_values = dict(zip(_LEVELS, critical.tolist(), strict=True))
    return SpanningTest(statistic, p_value, critical_values, shares, expected)


def explained_shares(factors: pd.DataFrame, observed: Any) -> pd.Series:
    """Return the R-squared of each estimated factor on the observed ones and a constant."""
    table = _matched(observed, factors.index)
    if not 0 < table.shape[1] < len(table) - 1:
        raise ValueError(
            f"observed needs between 1 and {len(table) - 2} factors; got {table.shape[1]}."
        )
    for name, column in table.items():
        if column.dtype.kind not in "fiub":
            raise ValueError(f"Observed factor {label(name)} is not numeric.")
        values = column.to_numpy(float, na_value=np.nan)
        if not (finite := np.isfinite(values)).all():
            period = label(factors.index[finite.argmin()])
            raise ValueError(f"Observed factor {label(name)} has no finite value in {period}.")
        if np.ptp(values) <= 1e-14 * np.abs(values).max():
            raise ValueError(f"Observed factor {label(name)} is constant. Leave it out.")
    regressors = table.to_numpy(float) - table.to_numpy(float).mean(axis=0)
    regressors /= np.abs(regressors).max(axis=0)
    fitted = regressors @ np.linalg.lstsq(regressors, factors.to_numpy())[0]
    return pd.Series((fitted**2).mean(axis=0), factors.columns, name="r_squared")


def _matched(observed: Any, periods: pd.Index) -> pd.DataFrame:
    """Return the observed factors with a row for each of the panel's periods, in order."""
    if np.ndim(observed) not in (1, 2):
        raise ValueError("observed must have a row for each period and a column for each factor.")
    table = pd.DataFrame(observed)
    if table.index.equals(periods):
        return table
    if any(index.equals(pd.RangeIndex(len(index))) for index in (table.index, periods)):
        if len(table) != len(periods):
            raise ValueError(f"observed has {len(table)} rows, for {len(periods)} periods.")
        return table
    if not table.index.is_unique:
        raise ValueError(f"observed repeats {label(table.index[table.index.duplicated()][0])}.")
    rows = table.index.get_indexer(periods)
    if (rows < 0).any():
        raise ValueError(
            f"observed lacks {(rows < 0).sum()} of the panel's periods, first "
            f"{label(periods[int(rows.argmin())])}. Give the two the same index."
        )
    return table.iloc[rows]
