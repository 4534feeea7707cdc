import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import factorlib as fl
from factorlib.simulation import onatski_2011_design


@pytest.fixture(scope="module")
def fitted():
    panel, factors, _ = onatski_2011_design(np.random.default_rng(0), 200, 100)
    dates = pd.date_range("2000", periods=100, freq="MS")
    pc = fl.principal_components(pd.DataFrame(panel, dates), 3, False)
    return pc, pd.DataFrame(factors, dates, ["a", "b", "c"])


def test_the_statistic_is_the_sum_of_r_squareds(fitted):
    pc, factors = fitted
    shares = [sm.OLS(pc.factors[j], sm.add_constant(factors)).fit().rsquared for j in pc.factors]
    assert pc.spanning_test(factors).statistic == pytest.approx(sum(shares))


def test_only_the_span_matters_and_rows_are_matched_by_date(fitted):
    pc, factors = fitted
    mixed = (factors @ np.triu(np.ones((3, 3))) + 5) * [1e-9, 1, 1e9]
    for observed in (mixed, factors.iloc[::-1], factors.to_numpy()):
        assert pc.spanning_test(observed).p_value == pytest.approx(
            pc.spanning_test(factors).p_value
        )


def test_the_papers_critical_values_come_from_theorem_2(fitted):
    pc, factors = fitted
    mean, rng = np.diag(pc.factor_alignment).ravel(), np.random.default_rng(1)
    draws = (rng.multivariate_normal(mean, pc.covariance(), 20_000) ** 2).sum(axis=1)
    test = pc.spanning_test(factors, method="paper")
    assert test.critical_values[0.05] == pytest.approx(np.quantile(draws, 0.05), abs=0.003)
    assert test.p_value == pc.spanning_test(factors, method="paper").p_value


@pytest.mark.filterwarnings("ignore::factorlib.WeakFactorWarning")
def test_true_factors_pass_and_noisy_copies_fail():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(150):
        panel, factors, _ = onatski_2011_design(rng, 200, 100, directions="centred")
        pc = fl.principal_components(panel, 3, False)
        noisy = factors + 0.3 * rng.normal(size=factors.shape)
        p_values.append([pc.spanning_test(each).p_value for each in (factors, noisy)])
    size, power = np.mean(np.less(p_values, 0.05), axis=0)
    assert size < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 150) and power > 0.95


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda factors: factors.iloc[1:], "lacks 1 of the panel's periods, first 2000-01-01"),
        (lambda factors: factors.to_numpy()[1:], "99 rows"),
        (lambda factors: pd.concat([factors, factors]), "repeats"),
        (lambda factors: factors.assign(b=np.nan), "'b' has no finite value"),
        (lambda factors: factors.assign(b=0.1), "'b' is constant"),
        (lambda factors: factors.assign(b="text"), "'b' is not numeric"),
        (lambda factors: factors[[]], "between 1 and 98"),
        (lambda factors: None, "a row for each period"),
    ],
)
def test_bad_observed_factors_are_refused(fitted, spoil, message):
    pc, factors = fitted
    with pytest.raises(ValueError, match=message):
        pc.spanning_test(spoil(factors))


def test_the_test_is_refused_without_its_assumption_or_a_component(base_panel):
    panel = base_panel()
    with pytest.raises(ValueError, match="white across time"):
        fl.principal_components(panel, 3, noise="both").spanning_test(panel[:, 0])
    with pytest.raises(ValueError, match="nothing to span"):
        fl.principal_components(panel, 0).spanning_test(panel[:, 0])
    with pytest.raises(ValueError, match="method must be"):
        fl.principal_components(panel, 3).spanning_test(panel[:, 0], method="exact")
