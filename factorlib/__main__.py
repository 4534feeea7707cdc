"""``python -m factorlib`` runs the command line."""

from factorlib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
