"""Set our simulations beside the papers' tables, and judge them by one rule."""

from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from factorlib.replication.experiment import KEY, Experiment

FOLDER = Path(__file__).parent
#: The papers with simulation tables.
PAPERS = ("harding", "onatski_2005", "yeo_papanicolaou", "ahn_perez")


def experiments(paper: str) -> list[Experiment]:
    """Return the simulations behind a paper's tables."""
    return list(import_module(f"factorlib.replication.{_known(paper)}").experiments())


def cells(paper: str) -> pd.DataFrame:
    """Return every cell of a paper's simulation tables, beside ours.

    Parameters
    ----------
    paper : str
        One of `PAPERS`.

    Returns
    -------
    DataFrame
        A row a cell: its ``table``, ``row`` and ``column``; the ``paper``'s value and ``ours``; our
        Monte Carlo ``std_error``, ``draws``, ``failed`` draws and ``seed``; and two verdicts.
        ``within_error``: the gap is at most three standard errors of the difference, plus the
        paper's rounding. ``agrees``: it is within error, or within 5% of the paper's value.
    """
    printed = pd.read_csv(FOLDER / "published" / f"{_known(paper)}.csv", comment="#", dtype=str)
    ours = _stored(paper).rename(columns={"value": "ours"})
    table = printed.rename(columns={"value": "printed"}).merge(
        ours, on=KEY, how="left", validate="one_to_one"
    )
    return judge(table).drop(columns="fingerprint")


def judge(table: pd.DataFrame) -> pd.DataFrame:
    """Apply the rule. A cell that we did not simulate does not agree."""
    paper = table["printed"].astype(float)
    rounding = [0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent) for text in table["printed"]]
    # The papers print no errors, so theirs is taken to be ours, at their number of draws.
    error = table["std_error"] * np.sqrt(1 + table["draws"] / table["paper_draws"])
    gap = (table["ours"] - paper).abs()
    within_error = gap <= 3 * error + rounding
    agrees = within_error | (gap <= 0.05 * paper.abs())
    return table.assign(paper=paper, within_error=within_error, agrees=agrees)


def verdicts(paper: str) -> pd.DataFrame:
    """Return a row for each table of a paper, with the share of its cells that agree.

    A table is reproduced if at least 90% of its cells agree, and close if at least 60% do.
    """
    table = (
        cells(paper)
        .groupby("table", sort=False)
        .agg(
            cells=("agrees", "size"),
            agree=("agrees", "sum"),
            within_error=("within_error", "sum"),
            draws=("draws", "min"),
            paper_draws=("paper_draws", "max"),
        )
        .astype("Int64")
    )
    share = (table["agree"] / table["cells"]).astype(float)
    verdict = np.select([share >= 0.9, share >= 0.6], ["reproduced", "close"], "not reproduced")
    return table.assign(share=share.round(2), verdict=verdict)


def side_by_side(paper: str, table: str) -> pd.DataFrame:
    """Lay one table out as text, "paper | ours ± error", with ✗ on the cells that do not agree."""
    every = cells(paper)
    chosen = every[every["table"] == table]
    if chosen.empty:
        raise ValueError(f"{paper} has no {table!r}. It has {', '.join(every['table'].unique())}.")
    texts = []
    for cell in chosen.to_dict("records"):
        digits = min(4, max(1, len(cell["printed"].partition(".")[2])))
        ours = f"{cell['ours']:z.{digits}f} ± {cell['std_error']:.{digits}f}"
        ours = "not run" if np.isnan(cell["ours"]) else ours
        # No-break spaces keep a cell on one line.
        texts.append(f"{cell['printed']} | {ours}{'' if cell['agrees'] else ' ✗'}")
    texts = [text.replace(" ", "\N{NO-BREAK SPACE}") for text in texts]
    wide = chosen.assign(text=texts).pivot(index="row", columns="column", values="text")
    wide = wide.reindex(index=chosen["row"].unique(), columns=chosen["column"].unique())
    return wide.fillna("").rename_axis(index=None, columns=None)


def check(paper: str, count: int = 4) -> pd.DataFrame:
    """Rerun the first draws of `count` evenly spaced experiments, and compare with what is stored.

    Returns a row an experiment, with its ``seed`` and whether the code still ``matches``.
    """
    stored = _stored(paper).groupby("experiment")["fingerprint"].first()
    every = experiments(paper)
    rows = {}
    for position in np.unique(np.linspace(0, len(every) - 1, count).round().astype(int)):
        one = every[position]
        matches = np.isclose(one.fingerprint(), stored.get(one.name, np.nan), rtol=1e-4)
        rows[one.name] = {"seed": one.seed, "matches": bool(matches)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("experiment")


def _stored(paper: str) -> pd.DataFrame:
    path = FOLDER / "results" / f"{_known(paper)}.csv"
    return pd.read_csv(path, dtype=dict.fromkeys([*KEY, "experiment"], str))


def _known(paper: str) -> str:
    if paper not in PAPERS:
        raise ValueError(f"Unknown paper {paper!r}. Choose from: {', '.join(PAPERS)}.")
    return paper
