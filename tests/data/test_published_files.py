"""Files as their publishers give them. The shapes and dates are from their documentation."""

import numpy as np
import pandas as pd
import pytest

import factorlib as fl

pytestmark = pytest.mark.filterwarnings("ignore::factorlib.DataWarning")

FILES = [
    ("us_macro/FRED-MD_2015m1.csv", 672, 134, "1959-01-01", "2014-12-01"),
    ("us_macro/FRED-MD_2015m1_transformed.csv.gz", 670, 134, "1959-03-01", "2014-12-01"),
    ("us_macro/FRED-MD_to_2024m6.csv", 786, 126, "1959-01-01", "2024-06-01"),
    ("us_macro/FRED-QD_to_2024q4.csv", 264, 245, "1959-03-01", "2024-12-01"),
    ("us_macro/SW2005_levels.csv", 540, 132, "1959-01-01", "2003-12-01"),
    ("us_macro/SW2005_transformed.csv.gz", 528, 131, "1960-01-01", "2003-12-01"),
    ("euro_macro/BM14_M.csv", 357, 92, "1980-01-31", "2009-09-30"),
    ("euro_macro/BM14_Q.csv", 119, 9, "1980-03-31", "2009-09-30"),
    ("stocks/sp500_weekly_prices.csv.gz", 836, 505, "1999-12-31", "2015-12-31"),
    ("stocks/sp500_index_daily.csv", 16607, 1, "1950-01-03", "2015-12-31"),
    ("stocks/vix_daily.csv", 6553, 1, "1990-01-02", "2015-12-31"),
    ("stocks/sp500_monthly_returns.csv.gz", 364, 267, "1991-02-01", "2021-05-01"),
    ("stocks/sp500_daily_prices.csv.gz", 2518, 453, "2007-01-03", "2016-12-30"),
    ("french/25_Portfolios_5x5.CSV", 1167, 25, "1926-07-01", "2023-09-01"),
    ("french/F-F_Research_Data_Factors.CSV", 1133, 4, "1926-07-01", "2020-11-01"),
    ("french/10_Portfolios_Prior_12_2.CSV", 1122, 10, "1927-01-01", "2020-06-01"),
    ("french/49_Industry_Portfolios.CSV", 1128, 49, "1926-07-01", "2020-06-01"),
    ("french/100_Portfolios_10x10_vw_monthly.CSV", 1161, 100, "1926-07-01", "2023-03-01"),
]


@pytest.mark.parametrize(("name", "n_periods", "n_series", "first", "last"), FILES)
def test_shape_and_dates(shared_data, name, n_periods, n_series, first, last):
    panel = fl.read_panel(shared_data / name, transform=False)
    assert panel.shape == (n_periods, n_series)
    assert panel.index[[0, -1]].strftime("%Y-%m-%d").tolist() == [first, last]
    assert not panel.isin([-99.99]).any(axis=None) or "french" not in name


def test_fred_md_equals_its_authors_output(shared_data):
    ours = fl.prepare(fl.read_panel(shared_data / "us_macro/FRED-MD_2015m1.csv"), outliers=10)
    theirs = pd.read_csv(shared_data / "us_macro/FRED-MD_2015m1_transformed.csv.gz", index_col=0)
    assert ours.index.strftime("%Y-%m-%d").tolist() == theirs.index.tolist()
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-10)


def test_a_series_without_a_code_stays_in_levels(shared_data):
    with pytest.warns(fl.DataWarning, match="'CUSR0000SAS' in levels"):
        assert fl.read_panel(shared_data / "us_macro/FRED-QD_to_2024q4.csv").shape == (262, 245)


def test_a_later_table_of_french(shared_data):
    path = shared_data / "french/10_Portfolios_Prior_12_2.CSV"
    annual = fl.read_panel(path, table="Value Weighted Returns -- Annual")
    assert annual.index.year.tolist() == list(range(1927, 2020))
    assert "of 7" in annual.attrs["notes"][0]
