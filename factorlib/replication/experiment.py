"""One simulation of a paper, and the cells of its tables that the simulation fills."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd
from tqdm import tqdm

from factorlib._types import Array
from factorlib.simulation.runner import Design, Method, run

#: Takes the draws, as an array for each column of `simulation.run`, and gives one cell.
Statistic = Callable[[Mapping[str, Array]], float]

KEY = ["table", "row", "column"]
_FIRST_DRAWS = 2
_RESAMPLES = 200


@dataclass(frozen=True)
class Experiment:
    """A design, the methods run on it, and the statistic behind each (table, row, column).

    The `name` must be unique within a paper, and sets the seed, so that nobody chooses one. The
    design and the methods must pickle, for the checkpoints.
    """

    name: str
    design: Design
    methods: Sequence[str] | Mapping[str, Method]
    cells: Mapping[tuple[str, str, str], Statistic]
    draws: int
    paper_draws: int

    @property
    def seed(self) -> int:
        return crc32(self.name.encode())

    def simulate(self, n_jobs: int = 1, checkpoint: Path | None = None) -> pd.DataFrame:
        """Return a row a cell, with its value and its bootstrap Monte Carlo error."""
        table = run(
            self.design, self.methods, self.draws, self.seed, n_jobs=n_jobs, checkpoint=checkpoint
        )
        draws = {str(name): column.to_numpy() for name, column in table.items()}
        picks = np.random.default_rng(self.seed).integers(self.draws, size=(_RESAMPLES, self.draws))
        resamples = [{name: values[pick] for name, values in draws.items()} for pick in picks]
        rows = [
            (*key, statistic(draws), np.std([statistic(again) for again in resamples], ddof=1))
            for key, statistic in self.cells.items()
        ]
        return pd.DataFrame(rows, columns=[*KEY, "value", "std_error"]).assign(
            experiment=self.name,
            seed=self.seed,
            draws=self.draws,
            paper_draws=self.paper_draws,
            failed=len({failure[0] for failure in table.attrs["failures"]}),
            fingerprint=_fingerprint(table),
        )

    def fingerprint(self) -> float:
        """Rerun the first draws, and return the number that `simulate` stores for them."""
        return _fingerprint(run(self.design, self.methods, _FIRST_DRAWS, self.seed))


def store(experiments: Sequence[Experiment], path: Path, n_jobs: int = -1) -> None:
    """Run the experiments and write their cells to a file. A run that was killed resumes."""
    checkpoint = Path(".checkpoints", path.stem)
    bar = tqdm(experiments, desc=path.stem, unit="experiment", disable=None)
    table = pd.concat([one.simulate(n_jobs, checkpoint) for one in bar])
    table.to_csv(path, index=False, float_format="%.6g")
    # Checkpoints cannot see a change of code, so a finished run leaves none for the next.
    shutil.rmtree(checkpoint)


def _fingerprint(table: pd.DataFrame) -> float:
    # The sum of everything measured; arcsinh keeps one huge value from hiding the others.
    return float(np.nansum(np.arcsinh(np.abs(table.to_numpy()[:_FIRST_DRAWS]))))


# The usual statistics. Each leaves out failed draws, whose number is stored beside the cell.


def mean(column: str, truth: float = 0.0) -> Statistic:
    """The average, less `truth`."""
    return lambda draws: float(np.nanmean(draws[column]) - truth)


def median(column: str, truth: float = 0.0) -> Statistic:
    """The median, less `truth`."""
    return lambda draws: float(np.nanmedian(draws[column]) - truth)


def rmse(column: str, truth: float) -> Statistic:
    """The root mean squared distance from `truth`."""
    return lambda draws: float(np.sqrt(np.nanmean((draws[column] - truth) ** 2)))


def share(column: str, low: float, high: float, scale: float = 1.0) -> Statistic:
    """The share of draws from `low` to `high` inclusive, times `scale`."""

    def statistic(draws: Mapping[str, Array]) -> float:
        values = draws[column][~np.isnan(draws[column])]
        return float(scale * np.mean((low <= values) & (values <= high)))

    return statistic
