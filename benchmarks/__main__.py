"""Prints the measurements as a Markdown table. Exits with 1 if a peer and the twin disagree."""

import argparse
import sys

from . import against_itself, against_peers

GROUPS = {
    "reorder-point": against_peers.reorder_point,
    "shelf-life": against_peers.shelf_life,
    "models": against_peers.five_models,
    "scaling": against_itself.scaling,
    "memory": against_itself.memory,
    "commands": against_itself.commands,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=GROUPS, action="append", help="run only this group")
    agreed = True
    groups = parser.parse_args().only or GROUPS
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    for name in groups:
        for row in GROUPS[name]():
            met = "ANSWERS DIFFER" if not row.agrees else {True: "yes", False: "no", None: ""}[row.met]
            print(f"| {row.work} | {row.figure} | {row.target} | {met} |", flush=True)
            agreed = agreed and row.agrees
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
