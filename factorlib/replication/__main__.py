"""Rerun the papers' simulations and store the results."""

import argparse
import shutil
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from factorlib.replication.scoring import FOLDER, PAPERS, experiments, verdicts


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m factorlib.replication", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(PAPERS)}; all by default")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; one a core by default")
    request = parser.parse_args()
    if unknown := set(request.papers) - set(PAPERS):
        parser.error(f"unknown paper {unknown.pop()!r}; choose from {', '.join(PAPERS)}")
    for paper in request.papers or PAPERS:
        checkpoint = Path(".checkpoints", paper)
        bar = tqdm(experiments(paper), desc=paper, unit="experiment", disable=None)
        table = pd.concat([one.simulate(request.jobs, checkpoint) for one in bar])
        table.to_csv(FOLDER / "results" / f"{paper}.csv", index=False, float_format="%.6g")
        # Checkpoints cannot see a change of code, so a finished run leaves none for the next.
        shutil.rmtree(checkpoint)
        print(verdicts(paper).to_string())


if __name__ == "__main__":
    main()
