"""`python -m jordan` is the `jordan` command. Nothing else in this package imports `solvers`."""

if __name__ == "__main__":
    from solvers.cli import main

    raise SystemExit(main())
