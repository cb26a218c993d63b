"""Prints the measurements as Markdown tables. Exits with 1 if two sides of one got different answers."""

import argparse
import sys
import time

from . import against_itself, against_peers, against_release, shop

GROUPS = {
    "waits": against_release.waits,
    "runs": against_release.runs,
    "commands": against_release.commands,
    "reorder-point": against_peers.reorder_point,
    "networks": against_peers.networks,
    "shelf-life": against_peers.shelf_life,
    "models": against_peers.five_models,
    "scaling": against_itself.scaling,
    "plan": shop.many_products,
    "memory": against_itself.memory,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=GROUPS, action="append", help="run only this group")
    rows = []
    for name in parser.parse_args().only or GROUPS:
        began = time.monotonic()
        print(f"\n{name}\n\n| Work | Measured |\n|---|---|")
        for row in GROUPS[name]():
            print(f"| {row.work} | {row.figure}{'' if row.agrees else '; THE ANSWERS DIFFER'} |", flush=True)
            rows.append(row)
        print(f"\n({time.monotonic() - began:.0f} s)")
    for row in rows:
        if row.met is not None and not row.met:
            print(f"Short of {row.target}: {row.work}", file=sys.stderr)
    return 0 if all(row.agrees for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
