import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import factorlib as fl
from factorlib.cli import main


@pytest.fixture
def panel(base_panel):
    dates = pd.date_range("2000", periods=80, freq="MS", name="date")
    return pd.DataFrame(base_panel(0, 80, 20, 2), index=dates).add_prefix("s")


@pytest.fixture
def count(tmp_path, capsys):
    """Run the command on a table, and return its status, output and messages."""

    def run(table, *options, **saving):
        table.to_csv(tmp_path / "panel.csv", **saving)
        return main(["count", str(tmp_path / "panel.csv"), *options]), *capsys.readouterr()

    return run


def test_the_summary_goes_to_output_and_each_note_once_to_error(count, panel):
    panel.iloc[3, 3] = np.nan
    status, out, err = count(panel[::-1], "--method", "er")
    assert status == 0 and out.startswith("Number of factors: 2")
    assert err.count("time order") == err.count("Filled 1 gap") == 1 and "Filled" not in out


def test_options_reach_the_method(count, panel):
    flags = "--json --method md_ic --noise ar1 --option n_moments=4 --max-factors 5"
    record = json.loads(count(panel, *flags.split(), "--no-standardize")[1])
    fit = fl.n_factors(panel, "md_ic", 5, False, noise="ar1", n_moments=4)
    assert record["params"] == pytest.approx(fit.params) and record["max_factors"] == 5
    assert record["eigenvalues"] == pytest.approx(fit.eigenvalues[:10])


def test_prices_become_returns_in_a_chosen_period(count, panel):
    prices = (1 + panel / 100).cumprod()
    assert "--transform" in count(prices, "--method", "er")[2]
    flags = "--json --method er --transform returns --start 2001 --end 2005-06 --outliers 10"
    record = json.loads(count(prices, *flags.split())[1])
    expected = np.linalg.eigvalsh(panel["2001":"2005-06"].corr())[:-11:-1]
    assert record["n_periods"] == 54 and record["eigenvalues"] == pytest.approx(expected)


def test_all_methods_as_text_json_and_picture(count, panel, tmp_path):
    status, out, _ = count(panel, "--all", "--plot", str(tmp_path / "all.png"))
    rows = dict(line.split()[:2] for line in out.splitlines()[3:] if line[0] != " ")
    record = json.loads(count(panel, "--all", "--json")[1], parse_constant=pytest.fail)
    assert status == 0 and tuple(rows) == tuple(record["methods"]) == fl.METHODS
    assert record["n_factors"] == record["methods"]["auto"]["n_factors"] == int(rows["auto"])
    assert record["n_factors"] == fl.n_factors(panel).n_factors
    assert (record["n_periods"], record["n_series"], len(record["eigenvalues"])) == (80, 20, 10)
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")


def test_names_like_markup_do_not_break_the_picture(count, panel, tmp_path):
    panel.columns = ["<b>", r"$\nosuch_1$", "=A1", *panel.columns[3:]]
    assert count(panel, "--plot", str(tmp_path / "count.svg"))[0] == 0
    assert "<svg" in (tmp_path / "count.svg").read_text(encoding="utf-8")


def test_a_hint_names_the_flag_that_works(count, panel):
    status, _, err = count(panel.stack())
    assert status == 2 and "--layout long" in err
    assert json.loads(count(panel.stack(), "--layout", "long", "--json")[1])["n_series"] == 20


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method icp", "Did you mean"),
        ("--method er --max-factors 500", "--max-factors 500 is too large"),
        ("--method er --noise ar1", "no option 'noise'"),
        ("--method er --option standardize=1", "no option"),
        ("--option rho", "NAME=VALUE"),
        ("--all --noise ar1", "--method"),
        ("--start 2006-07", "at least 5 periods"),
        ("--method er --plot no/such/folder.png", "folder.png"),
        ("--table 2", "--table 2 fits no table"),
    ],
)
def test_bad_requests_exit_with_2(count, panel, flags, cause):
    status, out, err = count(panel, *flags.split())
    assert status == 2 and out == "" and cause in err


def test_standard_input(monkeypatch, capsys, panel):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(panel.to_csv().encode())))
    assert main(["count", "-", "--method", "er"]) == 0
    assert "80 periods, 20 series" in capsys.readouterr().out


def test_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["count", "--help"])
    assert "%d/%m/%Y" in capsys.readouterr().out


def test_the_module_runs_and_fails_without_a_traceback(tmp_path):
    command = [sys.executable, "-m", "factorlib", "count", str(tmp_path / "absent.csv")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("Error: There is no file")
