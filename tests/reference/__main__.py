"""Compares the twin with the plain simulator on many generated scenarios.

python -m tests.reference --count 3000 --out differing
"""

import argparse
import time
from collections import Counter
from pathlib import Path

import hypothesis
import tomlkit

from tests.reference.comparison import compare, shrunk, with_numbers
from tests.reference.generator import drafts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000, help="how many scenarios")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("differing"), help="folder for those that differ")
    parser.add_argument("--shrink", action="store_true", help="cut each of those to what makes it differ")
    options = parser.parse_args()
    verdicts, shapes, seen = Counter(), Counter(), set()

    @hypothesis.seed(options.seed)
    @hypothesis.settings(
        max_examples=options.count,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(drafts())
    def try_one(draft):
        document = with_numbers(draft.document)
        hypothesis.assume(str(document) not in seen)
        seen.add(str(document))
        verdict = compare(document)
        verdicts[verdict.kind, verdict.reason] += 1
        shapes[draft.shape] += verdict.kind == "agrees"
        if verdict.kind in ("differs", "knife edge"):
            if options.shrink:
                document = shrunk(document, lambda smaller: compare(smaller).kind == verdict.kind)
                verdict = compare(document)
            path = options.out / f"{verdict.kind.replace(' ', '-')}-{options.seed}-{len(seen)}.toml"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(
                "".join(f"# {row}\n" for row in str(verdict).splitlines()) + tomlkit.dumps(document)
            )
            print(path, flush=True)

    try_one()
    print(f"{len(seen)} scenarios in {time.process_time():.0f} s of CPU")
    for kind in ("agrees", "differs", "knife edge", "refused", "not covered"):
        reasons = Counter({reason: count for (each, reason), count in verdicts.items() if each == kind})
        print(f"{reasons.total():6} {kind}")
        for reason, count in (shapes if kind == "agrees" else reasons).most_common():
            if reason:
                print(f"{count:12} {reason}")
    return any(kind == "differs" for kind, _ in verdicts)


if __name__ == "__main__":
    raise SystemExit(main())
