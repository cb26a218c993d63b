"""The `twin` command, which `python -m inventory_twin` runs too."""

from ._packages import own


def main() -> None:
    own("scenarios.cli").main()


if __name__ == "__main__":
    main()
