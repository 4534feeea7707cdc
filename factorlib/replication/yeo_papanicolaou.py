"""Table 2 of Yeo and Papanicolaou (2016): the mean count and coefficient in 128 designs.

Run as a module, this stores the `errors` behind Figures 5 to 7, which the scorecard does not count.
"""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from tqdm import tqdm

from factorlib._types import Array
from factorlib.counting.api import count
from factorlib.data.panel import Panel
from factorlib.replication.experiment import Experiment, mean, rmse
from factorlib.replication.scoring import FOLDER
from factorlib.simulation.yeo_papanicolaou import yeo_papanicolaou_design

_METHODS = ("spectral_distance", "bic3", "ed", "er")
_NOISE_LEVELS = (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)
_CORRELATIONS = ((0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5))
_WEAK_SCALES = (0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1)
_FIGURES = FOLDER / "results" / "yeo_papanicolaou_figures.csv"


def experiments() -> list[Experiment]:
    """Return an experiment for each pair of cells of Table 2, with the design as printed."""
    every = []
    for n, level, (rho, beta) in product((50, 100, 150, 200), _NOISE_LEVELS, _CORRELATIONS):
        row, noise = f"N={n} 1/SNR={level}", f"rho={rho} beta={beta}"
        design = partial(
            yeo_papanicolaou_design,
            n_series=n,
            n_periods=n,
            noise_to_signal=level,
            rho=rho,
            beta=beta,
        )
        cells = {("Table 2", row, f"{key} {noise}"): mean(f"fit.{key}") for key in ("count", "b")}
        # Correlation across series is slow to fit, and misses by so much that few draws show it.
        draws = 40 if beta else 100
        every.append(Experiment(f"{row} {noise}", design, {"fit": _fit}, cells, draws, 1000))
    return every


def errors() -> pd.DataFrame:
    """Return the stored root mean squared errors of the count, which Figures 5 to 7 plot.

    A row is one ``method`` in one design: ``N``, ``noise_to_signal``, ``rho``, ``beta``, ``n_weak``
    and ``weak_scale``. It has the ``rmse``, its ``std_error`` and the number of ``draws``.
    """
    stored = pd.read_csv(_FIGURES).rename(columns={"column": "method", "value": "rmse"})
    designs = pd.DataFrame([dict(pair.split("=") for pair in row.split()) for row in stored["row"]])
    measured = stored[["method", "rmse", "std_error", "draws", "experiment", "fingerprint"]]
    return designs.apply(pd.to_numeric).join(measured)


def figure_experiments() -> list[Experiment]:
    """Return the simulations behind `errors`."""
    sizes = (50, 100, 200)
    strong = [
        _race(n, noise_to_signal=level, rho=rho, beta=beta, n_weak=0, weak_scale=1)
        for n, level, (rho, beta) in product(sizes, _NOISE_LEVELS, _CORRELATIONS)
    ]
    # The paper does not give the noise level of Figure 7. This one makes the noise variance 1.
    weak = [
        _race(n, noise_to_signal=0.25, rho=0.5, beta=beta, n_weak=n_weak, weak_scale=scale)
        for n, beta, n_weak, scale in product(sizes, (0.5, 0), (3, 4), _WEAK_SCALES)
    ]
    return strong + weak


def _race(n: int, **design: Any) -> Experiment:
    name = " ".join(f"{key}={value}" for key, value in {"N": n, **design}.items())
    return Experiment(
        name=name,
        design=partial(yeo_papanicolaou_design, n_series=n, n_periods=n, **design),
        methods={"count": _counts},
        cells={("Figures", name, method): rmse(f"count.{method}", 4) for method in _METHODS},
        draws=20 if design["beta"] else 50,
        paper_draws=1000,
    )


def _fit(sample: Array) -> dict[str, float]:
    fit = count(Panel(sample), "spectral_distance")
    return {"count": fit.n_factors, "b": fit.params["b"]}


def _counts(sample: Array) -> dict[str, int]:
    panel = Panel(sample)
    return {method: count(panel, method).n_factors for method in _METHODS}


if __name__ == "__main__":
    results = [one.simulate() for one in tqdm(figure_experiments(), disable=None)]
    pd.concat(results).to_csv(_FIGURES, index=False, float_format="%.6g")
