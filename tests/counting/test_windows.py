import numpy as np
import pandas as pd
import pytest

import factorlib as fl


@pytest.fixture
def panel(base_panel):
    dates = pd.date_range("2000-01-01", periods=200, freq="MS")
    return pd.DataFrame(base_panel(n_series=40), index=dates).add_prefix("s")


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("method", ["auto", "icp2", "spectral_distance"])
def test_each_row_is_the_count_of_its_window(panel, method, expanding):
    table = fl.rolling(panel, 80, 35, method, expanding=expanding)
    assert table.index.tolist() == panel.index[[79, 114, 149, 184]].tolist()
    for end, row in table.iterrows():
        window = panel.loc[:end] if expanding else panel.loc[:end].tail(80)
        fit = fl.n_factors(window, method)
        assert (row["start"], row["n_periods"]) == (window.index[0], len(window))
        assert row["n_factors"] == fit.n_factors
        leading = np.linalg.eigvalsh(window.corr())[::-1][: fit.n_factors]
        assert row["variance_explained"] == pytest.approx(leading.sum() / 40)
        assert row.get("b") == pytest.approx(fit.params.get("b"))


def test_a_window_does_not_see_the_future(panel):
    panel.iloc[::7, 3] = np.nan
    changed = panel.copy()
    changed.iloc[100:] *= 50
    with pytest.warns(fl.DataWarning, match="windows have a note.*Filled"):
        early = [fl.rolling(data, 50, 25, "er").iloc[:3] for data in (panel, changed)]
    pd.testing.assert_frame_equal(*early)


def test_a_series_is_left_out_only_of_the_windows_that_lack_it(panel):
    panel.iloc[:100, 0] = np.nan
    before = panel.copy()
    with pytest.warns(fl.DataWarning, match="2 of 4 windows.*Left out 's0'"):
        table = fl.rolling(panel, 50, 50, "er")
    assert table["n_series"].tolist() == [39, 39, 40, 40]
    pd.testing.assert_frame_equal(panel, before)


def test_a_window_that_cannot_be_counted_keeps_its_row(panel):
    panel.iloc[50:100] = np.nan
    with pytest.warns(fl.DataWarning, match="1 of 4 windows could not be counted"):
        table = fl.rolling(panel, 50, 50, "er")
    assert table["n_factors"].isna().tolist() == [False, True, False, False]


def test_the_bound_warns_once(panel):
    with pytest.warns(fl.AtBoundWarning, match="3 of 3 windows") as caught:
        table = fl.rolling(panel.to_numpy(), 100, 50, "icp2", max_factors=2)
    assert len(caught) == 1 and table["at_bound"].all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 201}, "longer than"),
        ({"window": 2}, "window must be"),
        ({"step": 0}, "step must be"),
        ({"method": "icp"}, "Unknown method"),
        ({"max_factors": 90}, "No window.*too large"),
    ],
)
def test_bad_requests_are_refused(panel, arguments, message):
    with pytest.raises(ValueError, match=message):
        fl.rolling(panel, **{"window": 100, "step": 50, "method": "icp2"} | arguments)
