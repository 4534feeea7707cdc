"""The command line: ``factorlib count FILE``."""

import argparse
import json
import sys
import warnings
from ast import literal_eval
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import factorlib as fl


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, or 2 for bad input."""
    parser = argparse.ArgumentParser(prog="factorlib")
    count = parser.add_subparsers(required=True).add_parser("count")
    count.add_argument("file")
    which = count.add_mutually_exclusive_group()
    which.add_argument("--method", default="auto")
    which.add_argument("--all", action="store_true")
    count.add_argument("--max-factors", type=int)
    count.add_argument("--json", action="store_true")
    count.add_argument("--plot")
    count.add_argument("--noise")
    count.add_argument("--option", action="append", default=[])
    count.add_argument("--no-standardize", dest="standardize", action="store_false")
    request = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"Note: {message}", file=sys.stderr)
        try:
            _count(request)
        except (ValueError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            return 2
    return 0


def _count(request: argparse.Namespace) -> None:
    options: dict[str, Any] = {"noise": request.noise} if request.noise else {}
    for option in request.option:
        name, _, options[name] = option.partition("=")
        with suppress(ValueError, SyntaxError):
            options[name] = literal_eval(options[name])
    panel = fl.read_panel(request.file)
    if "codes" in panel.attrs:
        panel = fl.prepare(panel, outliers=10)
    if request.all:
        print(fl.compare(panel, None, request.max_factors, request.standardize).to_string())
        return
    fit = fl.n_factors(panel, request.method, request.max_factors, request.standardize, **options)
    fit.notes = []
    if request.plot:
        fit.plot().figure.savefig(request.plot)
    record = {name: getattr(fit, name) for name in ("n_factors", "method", "n_periods", "n_series")}
    record["eigenvalues"] = fit.eigenvalues[:10].tolist()
    print(json.dumps(record) if request.json else fit.summary())
