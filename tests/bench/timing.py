"""The clock, the panel and the yardstick that the benchmark's rows share."""

import time
from dataclasses import dataclass

import numpy as np

from factorlib.simulation import autoregress

EIGENVALUE_RULES = [
    *("edge", "ed", "pcp1", "pcp2", "pcp3", "icp1", "icp2", "icp3", "bic3", "er", "gr"),
    "marchenko_pastur",
]
MOMENT_RULES = ["md", "mdw", "md_ic", "mdw_ic"]


@dataclass
class Row:
    """A measured ratio, which should be at most `most` or at least `least`."""

    work: str
    ratio: float
    unit: str = "x the floor"
    most: float | None = None
    least: float | None = None

    def __str__(self):
        target = f"at most {self.most}" if self.most else f"at least {self.least}"
        missed = self.ratio > (self.most or np.inf) or self.ratio < (self.least or 0)
        target = "none" if self.most is None and self.least is None else target
        digits = 2 if self.ratio < 10 else 0
        mark = ", **missed**" if missed else ""
        return f"| {self.work} | {self.ratio:.{digits}f} {self.unit} | {target}{mark} |"


def seconds(*tasks, rounds=7, calls=3):
    """The best time of each task. They take turns, so that a slow spell hits them all."""
    best = np.full(len(tasks), np.inf)
    for _ in range(rounds):
        for position, task in enumerate(tasks):
            for _ in range(calls):
                start = time.perf_counter()
                task()
                best[position] = min(best[position], time.perf_counter() - start)
    return best


def ratio(task, yardstick, **effort):
    return np.divide(*seconds(task, yardstick, **effort))


def panel(n_periods, n_series, rho=0.0):
    """Three strong factors, with noise of variance 1."""
    rng = np.random.default_rng(0)
    noise = autoregress(rng.normal(size=(n_periods, n_series)), rho)
    noise += rng.normal(size=(n_periods, 3)) @ rng.normal(size=(3, n_series))
    return noise


def floor(values):
    """One Gram matrix of the smaller side, and its eigenvalues."""
    tall = values if values.shape[1] <= len(values) else values.T
    return np.linalg.eigvalsh(tall.T @ tall)
