"""Compares the twin with the plain simulator on many generated scenarios, or tries the properties on them."""

import argparse
import time
import traceback
from collections import Counter
from pathlib import Path

import hypothesis
import tomlkit

from tests.reference.comparison import compare, shrunk, with_numbers
from tests.reference.generator import drafts
from tests.reference.properties import PROPERTIES, Skipped
from twin import InputError


def each_draft(options, visit):
    """Call `visit` with each of so many different drafts, and a name for it."""
    seen = set()

    @hypothesis.seed(options.seed)
    @hypothesis.settings(
        max_examples=options.count,
        deadline=None,
        database=None,
        phases=["generate"],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(drafts(True, True) if options.cyclic_networks else drafts())
    def try_one(draft):
        hypothesis.assume(str(draft.document) not in seen)
        seen.add(str(draft.document))
        visit(draft, f"{options.seed}-{len(seen)}")

    try_one()
    print(f"{len(seen)} scenarios in {time.process_time():.0f} s of CPU")


def write(path, document, remark):
    path.parent.mkdir(parents=True, exist_ok=True)
    comment = "".join(f"# {row}\n" for row in str(remark).splitlines())
    path.write_text(comment + tomlkit.dumps(document), encoding="utf-8")
    print(path, flush=True)


def compare_all(options):
    counts = {kind: Counter() for kind in ("agrees", "differs", "knife edge", "refused", "not covered")}

    def visit(draft, name):
        document = with_numbers(draft.document)
        verdict = compare(document)
        counts[verdict.kind][verdict.reason or draft.shape] += 1
        if (kind := verdict.kind) in ("differs", "knife edge"):
            if options.shrink:
                document = shrunk(document, lambda smaller: compare(smaller).kind == kind)
                verdict = compare(document)
            write(options.out / f"{kind.replace(' ', '-')}-{name}.toml", document, verdict)

    each_draft(options, visit)
    for kind, reasons in counts.items():
        print(f"{reasons.total():6} {kind}")
        for reason, count in reasons.most_common():
            print(f"{count:12} {reason}")
    return counts["differs"].total()


def try_properties(options):
    counts = {holds: Counter() for holds in PROPERTIES}

    def visit(draft, name):
        for holds, count in counts.items():
            draft.noisy = None
            try:
                holds(draft)
                count["holds"] += 1
            except (Skipped, InputError) as error:
                count["does not apply" if isinstance(error, Skipped) else "refused"] += 1
            except AssertionError as error:
                count["fails"] += 1
                write(
                    options.out / f"{holds.__name__}-{name}.toml",
                    draft.noisy or draft.document,
                    traceback.format_exception(error)[-2],
                )

    each_draft(options, visit)
    for holds, count in counts.items():
        print(f"{holds.__name__}: {dict(count.most_common())}")
    return sum(count["fails"] for count in counts.values())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.reference", description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="how many scenarios")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("differing"), help="folder for those that differ")
    parser.add_argument("--shrink", action="store_true", help="cut each of those to what makes it differ")
    parser.add_argument("--properties", action="store_true", help="try the properties instead")
    parser.add_argument(
        "--cyclic-networks", action="store_true", help="only those, which are slow and so few"
    )
    options = parser.parse_args()
    return bool((try_properties if options.properties else compare_all)(options))


if __name__ == "__main__":
    raise SystemExit(main())
