"""Inputs on which a count most often goes wrong without a word."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import factorlib as fl
from factorlib.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::factorlib.DataWarning")


def count(data, *arguments, **options):
    data.flags.writeable = False
    return fl.n_factors(data, *arguments, **options)


def nearly_always(make, expected):
    return sum(count(make(seed)).n_factors == expected for seed in range(10)) >= 9


def named(data):
    return pd.DataFrame(data, columns=[f"s{number}" for number in range(1, 61)])


@pytest.fixture
def command(tmp_path, capsys):
    def run(data):
        named(data).to_csv(tmp_path / "panel.csv", index=False)
        status = main(["count", str(tmp_path / "panel.csv"), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out or "{}"), err

    return run


def test_a_count_at_its_bound_warns(base_panel):
    with pytest.warns(fl.AtBoundWarning):
        fit = count(base_panel(), "icp2", 2)
    assert fit.n_factors == 2 and fit.at_bound


def test_a_bound_next_to_the_number_of_series_warns():
    rng = np.random.default_rng(0)
    data = 2 * rng.normal(size=(200, 1)) + rng.normal(size=(200, 12))
    with pytest.warns(fl.AtBoundWarning):
        fit = count(data, "icp2", 11)
    assert fit.n_factors == 11 and fit.at_bound


def test_pure_noise(base_panel):
    from matplotlib.figure import Figure

    assert nearly_always(lambda seed: base_panel(seed, n_factors=0), 0)
    fit = count(base_panel(n_factors=0))
    assert "Number of factors: 0" in fit.summary() and len(fit.to_frame())
    assert "0 factors" in fit.plot(Figure().subplots()).get_title()


def test_scattered_gaps_and_late_starts(base_panel):
    def make(seed):
        data = base_panel(seed)
        data[np.random.default_rng([1, seed]).random(data.shape) < 0.05] = np.nan
        data[:40, :10] = np.nan
        return data

    assert nearly_always(make, 3)
    frame = named(make(0))
    with pytest.warns(fl.DataWarning, match=f"Filled {frame.isna().sum().sum():,} gaps"):
        fit = fl.n_factors(frame)
    np.testing.assert_allclose(fit.eigenvalues, count(make(0)).eigenvalues)
    assert "Filled" in fit.summary() and frame.equals(named(make(0)))


@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "empty"), (0, "constant"), (0.1, "constant")]
)
def test_a_series_that_says_nothing(base_panel, command, value, cause):
    data = base_panel()
    data[:, 6] = value
    with pytest.raises(ValueError, match=f"'s7' is {cause}"):
        fl.n_factors(named(data))
    with pytest.raises(ValueError, match=f"Series 6 .* is {cause}"):
        count(data)
    status, record, err = command(data)
    assert (status, record["n_series"], record["n_factors"]) == (0, 59, 3)
    assert f"Dropped 1 {cause} series: 's7'" in err


def test_an_infinite_cell(base_panel, command):
    data = base_panel()
    data[9, 6] = np.inf
    with pytest.raises(ValueError, match="'s7' has an infinite value"):
        fl.n_factors(named(data))
    status, _, err = command(data)
    assert status == 2 and "'s7' has an infinite value" in err


@pytest.mark.filterwarnings("ignore::factorlib.AtBoundWarning")
def test_redundant_series(base_panel):
    data = base_panel()
    data[:, 58], data[:, 59] = data[:, 0], data[:, 1] + data[:, 2]
    with pytest.warns(fl.DataWarning, match="redundant"):
        fit = count(data)
    assert fit.n_factors >= 3 and len(fit.eigenvalues) == 58 and (fit.eigenvalues > 0).all()
    assert fl.compare(data, ["icp2", "gr", "ed", "md_ic"])["n_factors"].notna().all()


@pytest.mark.filterwarnings("ignore::factorlib.AtBoundWarning")
def test_more_series_than_periods(base_panel):
    assert nearly_always(lambda seed: base_panel(seed, 60, 200), 3)
    fit = count(base_panel(0, 60, 200))
    assert (fit.n_periods, fit.n_series, len(fit.eigenvalues)) == (60, 200, 59)
    table = fl.compare(base_panel(0, 60, 200))
    assert (table["n_factors"].notna() | (table["note"] != "")).all()


def test_json_gives_the_correlation_matrix_eigenvalues(base_panel, command):
    _, record, _ = command(base_panel())
    expected = np.linalg.eigvalsh(np.corrcoef(base_panel().T))[:-11:-1]
    assert record["n_factors"] == 3 and record["eigenvalues"] == pytest.approx(expected)


@pytest.mark.parametrize("standardize", [True, False])
def test_units_and_levels(base_panel, standardize):
    data = base_panel()
    changed = [data * 1e-8, data * 1e8, data + 1e6]
    changed += [data * np.geomspace(1e-6, 1e6, 60)] * standardize
    assert {count(x, standardize=standardize).n_factors for x in [data, *changed]} == {3}


@pytest.mark.parametrize(
    ("head", "step", "tail"),
    [
        ("Transform:,1,2,5,6\n", "MS", ""),
        ("Transform:,1,2,5,6\n", "MS", ",,,,\n"),
        ("factors,1,0,1,1\ntransform,1,2,5,6\n", "QS-MAR", ""),
    ],
)
def test_fred_layouts(head, step, tail):
    dates = pd.date_range("1990", periods=60, freq=step)
    levels = pd.DataFrame(np.random.default_rng(0).uniform(50, 60, (60, 4)), columns=list("abcd"))
    levels.iloc[-1, 1:3] = np.nan
    body = levels.set_axis([f"{day.month}/1/{day.year}" for day in dates]).to_csv(header=False)
    with pytest.warns(fl.DataWarning, match="transformation code"):
        panel = fl.read_panel(io.StringIO(f"sasdate,a,b,c,d\n{head}{body}{tail}"))
    a, b, c, d = (levels[name] for name in "abcd")
    expected = np.c_[a, b.diff(), np.log(c).diff(), np.log(d).diff().diff()]
    np.testing.assert_allclose(panel, expected[2:])
    assert list(panel.index) == list(dates[2:]) and panel.isna().sum().sum() == 2


def french_table(title, dates, values):
    names = "".join(f",{f'Ind{number}':>7} " for number in range(10))
    rows = [
        date + "".join(f",{x:8.2f}" for x in row) for date, row in zip(dates, values, strict=True)
    ]
    return [f"  {title}", names, *rows]


PROSE = ["This file was made from the 202001 database, in part.", "It’s in percent, monthly.", ""]


@pytest.mark.parametrize(
    ("prose", "others"),
    [([], False), *[(PROSE * n, more) for n in (1, 3) for more in (True, False)]],
)
def test_french_layouts(prose, others):
    months = pd.date_range("1990", periods=120, freq="MS")
    values = np.random.default_rng(0).normal(1, 5, (120, 10)).round(2)
    values[:24, 2], values[50, 4], values[60, 6] = -99.99, -999, -9.99
    lines = prose + french_table("Value Weighted -- Monthly", months.strftime("%Y%m"), values)
    if others:
        lines += ["", *french_table("Equal Weighted", months.strftime("%Y%m"), values + 1)]
        lines += ["", *french_table("Annual", months[::12].strftime("  %Y"), values[:10])]
        lines += ["", "Copyright 2020 A. Publisher", ""]
    with pytest.warns(fl.DataWarning, match="missing, in 25 cells"):
        panel = fl.read_panel(io.BytesIO("\r\n".join(lines).encode("cp1252")))
    np.testing.assert_array_equal(panel, np.where(values < -99, np.nan, values))
    assert panel.columns.tolist() == [f"Ind{number}" for number in range(10)]
    assert list(panel.index) == list(months)
    said = " ".join(panel.attrs["notes"])
    assert ("table 1 of 3, 'Value Weighted -- Monthly'" in said) == others
