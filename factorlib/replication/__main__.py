"""Rerun the papers' simulations and store the results."""

import argparse

from factorlib.replication.experiment import store
from factorlib.replication.scoring import FOLDER, PAPERS, experiments, verdicts


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m factorlib.replication", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(PAPERS)}; all by default")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; one a core by default")
    request = parser.parse_args()
    if unknown := set(request.papers) - set(PAPERS):
        parser.error(f"unknown paper {unknown.pop()!r}; choose from {', '.join(PAPERS)}")
    for paper in request.papers or PAPERS:
        store(experiments(paper), FOLDER / "results" / f"{paper}.csv", request.jobs)
        print(verdicts(paper).to_string())


if __name__ == "__main__":
    main()
