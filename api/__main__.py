"""`python -m gridgames` is the `gridgames` command."""

from gridgames.experiments.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
