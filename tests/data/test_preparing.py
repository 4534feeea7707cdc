import numpy as np
import pandas as pd
import pytest

import factorlib as fl

pytestmark = pytest.mark.filterwarnings("ignore::factorlib.DataWarning")

PRICES = pd.DataFrame(
    np.exp(np.random.default_rng(0).normal(0, 0.05, (36, 3)).cumsum(axis=0)),
    index=pd.date_range("2000-01", periods=36, freq="ME"),
    columns=list("abc"),
)
LOGS = np.log(PRICES)


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ("returns", PRICES.pct_change()),
        ("log_returns", LOGS.diff()),
        ("differences", PRICES.diff()),
        ("logs", LOGS),
        (dict.fromkeys("abc", 3), PRICES.diff().diff()),
        (dict.fromkeys("abc", 6), LOGS.diff().diff()),
        (dict.fromkeys("abc", 7), PRICES.pct_change().diff()),
    ],
)
def test_transforms_equal_pandas(choice, expected):
    pd.testing.assert_frame_equal(fl.prepare(PRICES, transform=choice), expected.dropna())


def test_returns_run_forward_even_if_the_rows_do_not():
    with pytest.warns(fl.DataWarning, match="time order"):
        returns = fl.prepare(PRICES[::-1], transform="returns")
    np.testing.assert_allclose(returns, PRICES.pct_change()[1:])


def test_a_price_of_zero_is_a_gap_and_so_are_the_changes_across_it():
    prices = PRICES.copy()
    prices.iloc[5, 1] = 0
    with pytest.warns(fl.DataWarning, match="zero or negative.*'b'"):
        returns = fl.prepare(prices, transform="returns")
    assert np.argwhere(returns.isna()).tolist() == [[4, 1], [5, 1]]
    assert prices.iloc[5, 1] == 0


@pytest.mark.parametrize("panel", [PRICES, PRICES.to_period(), PRICES.tz_localize("Asia/Tokyo")])
@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [(2001, 2001, range(12, 24)), ("2000-03", "2000Q3", range(2, 9)), (None, 200002, range(2))],
)
def test_a_period_includes_both_ends_whole(panel, start, end, rows):
    assert fl.prepare(panel, start=start, end=end).index.equals(panel.index[rows])


def test_undated_rows_are_chosen_by_label():
    assert fl.prepare(PRICES.to_numpy(), start=3, end="5").index.tolist() == [3, 4, 5]


def test_the_outlier_rule_spares_a_series_that_rarely_moves():
    panel = pd.DataFrame({"a": [*np.linspace(-1, 1, 19), 50], "b": [0.0] * 19 + [0.25]})
    assert np.argwhere(fl.prepare(panel, outliers=10).isna()).tolist() == [[19, 0]]


def test_notes_reach_the_summary():
    returns = fl.prepare(fl.prepare(PRICES, transform="returns"), start=2001)
    summary = fl.n_factors(returns, "er").summary()
    assert "Took returns" in summary and "Kept the periods" in summary


@pytest.mark.parametrize(
    ("panel", "options", "cause"),
    [
        (PRICES, {"transform": "return"}, "one of returns"),
        (PRICES, {"transform": {"a": 5}}, "series 'b'"),
        (LOGS.diff(), {"transform": "log_returns"}, "'a' is zero or negative"),
        (PRICES, {"start": "soon"}, "start must be"),
        (PRICES, {"start": 2010}, "runs from 2000-01-31"),
        (PRICES, {"outliers": 0}, "positive"),
    ],
)
def test_bad_requests(panel, options, cause):
    with pytest.raises(ValueError, match=cause):
        fl.prepare(panel, **options)


def test_the_shipped_panel_follows_its_codes():
    levels, panel = fl.datasets.fred_md(transform=False), fl.datasets.fred_md(outliers=None)
    assert fl.datasets.fred_md_series().index.tolist() == panel.columns.tolist()
    np.testing.assert_allclose(panel["INDPRO"], np.log(levels["INDPRO"]).diff()[2:])
    np.testing.assert_allclose(panel["UNRATE"], levels["UNRATE"].diff()[2:])
