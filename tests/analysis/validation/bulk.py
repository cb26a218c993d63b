"""Audits sound papers at random values, and then the same papers with one error planted in each.

python -m tests.analysis.validation.bulk PAPERS_OF_EACH_MODEL [FIRST_SEED] [MODEL ...]
"""

import ast
import sys
import tomllib
from collections import Counter

import numpy as np

from analysis import validate
from analysis.validation.views import Views
from scenarios import load, names
from scenarios.library import MODELS
from tests.analysis.validation import solved
from twin import parse_scenario
from twin.language.tables import formulas_in

CLAIMED = [name for name in names() if name not in MODELS and load(name).parts.claim]
ERRORS = ("sign", "factor", "limit", "term", "misprinted figure", "misprinted optimum")
# A change counts as an error if it moves its figure by this share, or by five times the claim's tolerance.
MATERIAL = 1e-3
MAY_VANISH = [
    "theta",
    "theta_own",
    "theta_rented",
    "delta",
    "fade",
    "prepaid",
    "ahead",
    "R",
    "N",
    "I_e",
    "false_alarm",
    "miss",
]


def random_values(name, random):
    """Each parameter from a third to three times its own, within the model's assumptions."""
    scenario = load(name)
    values = {
        key: value * 3 ** random.uniform(-1, 1) * (key not in MAY_VANISH or random.random() > 0.15)
        for key, value in scenario.parameters.items()
        if key not in scenario.policy
    }
    faster = values.get("D", 0) * random.uniform(1.4, 5)
    values |= {
        "epq": {"P": faster},
        "vendor-buyer": {"P": faster},
        "imperfect-quality": {"x": faster},
        "inspection-errors": {"x": faster},
        "decay-series": {"theta": random.uniform(0, 0.02)},
        "inflation": {"R": values.get("R", 0) * random.choice([1, -0.3]), "H": random.uniform(1, 10)},
        "advance-payment": {"prepaid": random.random()},
        "customer-credit": {"cash": random.choice([0, random.random(), 1]), "N": random.uniform(0, 0.4)},
        "cap-and-trade": {"cap": random.uniform(0, 40000)},
        "pricing": {"c": random.uniform(0.1, 0.5) * values.get("a", 0) / values.get("b", 1)},
        "quantity-discount": {
            "c_bulk": values.get("c", 0) * random.uniform(0.8, 1),
            "theta": random.choice([0, 0.02]),
        },
        "trend-horizon": {"a": random.choice([0, 300]), "H": random.uniform(0.4, 1.2)},
    }.get(name, {})
    return {key: float(f"{value:.4g}") for key, value in values.items()}


def printed(value, digits):
    if isinstance(value, list):
        return [printed(each, digits) for each in value]
    return value if isinstance(value, int) else f"{value:.{digits - 1}e}"


def sound_paper(name, seed):
    """A paper with the true optimum to 3 to 6 digits, and its true cost or profit to 4 to 7."""
    random = np.random.default_rng([seed, *name.encode()])
    values = random_values(name, random)
    best = solved.optimum(name, values)
    least = solved.terms(name, values | best).sum()
    figure = {"profit": -least} if load(name).parts.objective == "profit" else {"total": least}
    digits = int(random.integers(3, 7))
    changes = {
        "claim.optimum": {key: printed(value, digits) for key, value in best.items()},
        "claim.printed": {key: printed(value, digits + 1) for key, value in figure.items()},
    }
    return parse_scenario(load(name).set(values | changes).to_toml(), name), values, best


def false_findings(paper):
    validation = validate(paper)
    unproved = [f"{each.subject}: {each.text}" for each in validation.headline if not each.holds]
    return [finding.message for finding in validation.findings] or unproved


def _mutations(text, error, random):
    """The formula with the error in each place where it could be."""
    for at, node in enumerate(ast.walk(ast.parse(text, mode="eval"))):
        tree = ast.parse(text, mode="eval")
        spot = list(ast.walk(tree))[at]
        match error, node:
            case "sign", ast.Expression():
                spot.body = ast.UnaryOp(ast.USub(), spot.body)
            case "sign", ast.BinOp(op=ast.Add() | ast.Sub()):
                spot.op = ast.Sub() if isinstance(spot.op, ast.Add) else ast.Add()
            case "factor", ast.Expression():
                spot.body = ast.BinOp(
                    spot.body, ast.Mult(), ast.Constant(float(random.choice([0.5, 2, 1.01])))
                )
            case "term", ast.BinOp(op=ast.Add() | ast.Sub()):
                spot.right = ast.Constant(0)
            case "limit", ast.Call(func=ast.Name(id="integral" | "sum")):
                spot.args[3] = ast.BinOp(spot.args[3], ast.Mult(), ast.Constant(0.8))
            case _:
                continue
        yield ast.unparse(tree)


def _figures(paper):
    views = Views(paper)
    found = views.figures(views.values)
    return {key.split(".", 1)[-1] + key[0]: float(found[key][0]) for key in views.published.stated}


def _wrong_formula(paper, error, random):
    """Returns the paper, and the figures that the error moves at the printed policy."""
    claim, written = paper.parts.claim, tomllib.loads(paper.to_toml())["claim"]
    tables = {
        key: getattr(claim, key) for key in ("define", "total", "profit", "lines", "accounts", "quantities")
    }
    choices = [
        (key, text)
        for key, formula in formulas_in(tables)
        if not key.endswith(".when")
        for text in _mutations(formula.text, error, random)
    ]
    before, material = _figures(paper), max(MATERIAL, 5 * claim.tolerance)
    for at in random.permutation(len(choices)):
        key, text = choices[at]
        plain = key.removesuffix(".0.value")
        held = written
        for part in plain.split("."):
            held = held[int(part)] if isinstance(held, list) else held[part]
        wrong = paper.set({f"claim.{key if isinstance(held, list) else plain}": text})
        after = _figures(wrong)
        # A line that is next to nothing beside the others cannot be told from their rounding.
        dust = 1e-6 * max(map(abs, before.values()))
        moved = {
            name[:-1]
            for name in before
            if abs(after[name] - before[name]) > material * abs(before[name]) + dust
        }
        if moved:
            return wrong, moved
    return None


def _misprint(paper, values, best, error, random):
    """The rest is printed to six digits, so that rounding does not excuse the misprint."""
    material = max(MATERIAL, 5 * paper.parts.claim.tolerance)
    terms = solved.terms(paper.name, values | best)
    exact = {key: printed(value, 6) for key, value in best.items()}
    if error == "misprinted figure":
        ((key, figure),) = paper.parts.claim.printed.items()
        slip = random.choice([-1, 1]) * material * np.abs(terms).sum() * random.uniform(1, 10)
        return paper.set({"claim.optimum": exact, "claim.printed": {key: printed(figure + slip, 7)}}), {key}
    for factor in (*random.permutation([0.8, 1.25]), 0.5, 2, 0.25):
        key = random.choice([key for key in best if key != "w"])
        policy = best | {key: max(round(best[key] * factor), 1) if key == "n" else float(best[key] * factor)}
        if solved.terms(paper.name, values | policy).sum() - terms.sum() > material * np.abs(terms).sum():
            return paper.set(
                {"claim.optimum": exact | {key: printed(policy[key], 6)}, "claim.printed": {}}
            ), set()
    return None


def planted_outcome(paper, values, best, error, seed):
    """`found`, or what went wrong. None if this paper has no place for such an error."""
    random = np.random.default_rng([seed, *error.encode()])
    misprint = error.startswith("misprinted")
    planted = (
        _misprint(paper, values, best, error, random) if misprint else _wrong_formula(paper, error, random)
    )
    if not planted:
        return None
    wrong, figures = planted
    validation = validate(wrong)
    part = {"misprinted figure": 1, "misprinted optimum": 2}.get(error, 0)
    if [at for at, verdict in enumerate(validation.headline) if verdict.holds is False] != [part]:
        return f"{wrong.changes}: the headline is {validation.headline}"
    if unnamed := figures - {finding.figure for finding in validation.findings}:
        return f"{wrong.changes}: {unnamed} is not named"
    return "found"


def main(count, first=0, *models):
    counts = Counter()
    for seed in range(int(first), int(first) + int(count)):
        for name in models or CLAIMED:
            paper, values, best = sound_paper(name, seed)
            outcomes = {"sound": "; ".join(false_findings(paper)) or "found"}
            outcomes |= {error: planted_outcome(paper, values, best, error, seed) for error in ERRORS}
            for kind, outcome in outcomes.items():
                counts[kind, outcome == "found"] += outcome is not None
                if outcome not in (None, "found"):
                    print(f"{name}, seed {seed}, {kind}: {outcome}", flush=True)
    print(f"Sound papers: {counts['sound', True]} cleared, {counts['sound', False]} not.")
    for error in ERRORS:
        print(f"Planted {error}: {counts[error, True]} found and named, {counts[error, False]} not.")
    return int(any(count for (_, right), count in counts.items() if not right))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
