"""The fingerprint and chunk size of a store in format 1, as release 0.1.0 worked them out.

That release hashed the `repr` of its own classes. Their fields, order and defaults are written down here, and
must not follow the schema: this file is frozen.
"""

import ast
import copy
import re
from collections.abc import Iterator
from typing import Any

from .identity import Identity

# Each field is name:kind=default. A kind is a table, [a list], {a dict}, F for a formula, N for a float, or
# nothing for a value as written. A field with no default is None when it is left out.
_TABLES = {
    "Document": "format title='' description='' source='' to_fill=[] units:Units={} parameters={} "
    "decisions:{Decision}={} requires={} cycle:Cycle review:Review demand:Demand backlog:Backlog "
    "stock:Stock={} supply:Supply production:Production raw_material:RawMaterial shipment:Shipment "
    "screening:Screening deterioration:Deterioration amelioration:Amelioration credit:Credit "
    "costs:{Cost}={} revenue:{Line}={} learning:{Curve}={} run:Run={} claim:Claim",
    "Units": "time='period' goods='units' money='$'",
    "Decision": "min:F max:F whole:B=False",
    "Cycle": "length:F lasts_until:F safety_stock:F=0 lot:F run_time:F",
    "Review": "period:F=1 every:F=1 reorder_at:F reorder_below:F up_to:F quantity:F",
    "Draw": "distribution mean:F=0 sd:F=0 low:F=0 high:F=0 values:[N]=[0] chances:[N]",
    "Noise": "distribution sd:F=0 whole:B=False values:[N]=[1] chances:[N]",
    "Demand": "rate:F clock arrives='evenly' weekdays:[N] first_weekday='monday' day:N noise:Noise",
    "Backlog": "share:F=1",
    "Stock": "opening:F shelf_life:F issue='fifo'",
    "Supply": "lead_time:Draw",
    "Phase": "rate:F until:F demand_factor:F",
    "Drift": "rate:F share:F drawn:B",
    "Production": "rate:F phases:[Phase]=[] defect_share:F drift:Drift",
    "RawMaterial": "per_unit:F=1 spoilage:F lot:F",
    "Shipment": "deliveries:F spoilage:F",
    "Screening": "rate:F defect_share:Draw",
    "Deterioration": "rate:F fresh:F clock",
    "Amelioration": "rate:F clock",
    "Tier": "after:F rate:F",
    "Credit": "due:F sale_price:F earn_rate:F unit_value:F tiers:[Tier]=[] backlog_earns:F=0",
    "Line": "price:F per",
    "Cost": "price:F per forgone:B=False",
    "Curve": "curve start:F limit:F=0 rate:F=0 offset:F=0 exponent:F=0 prior:F forgetting:F=0",
    "Run": "cycles periods warm_up replications steps seed=0 discount:F",
    "Case": "when:F value:F name",
    "StockCurve": "start:F end:F level:F",
    "Truncation": "truncated:F full:F",
    "Claim": "formulas data:{N}={} optimum:{N}={} printed:{N}={} run:{F}={} define:{F}={} total:[Case] "
    "lines:{[Case]}={} quantities:{[Case]}={} stock:[StockCurve]=[] units_in:F units_out:F "
    "series:[Truncation]=[] explore:{Decision}={} sensitivity=[] tolerance:N=1e-5",
}
_OPTIONS = {"optimize", "on", "objective", "bounds", "min_fill_rate", "max_stock"}
_OPTIONS |= {"cycles", "periods", "replications", "steps", "seed"}
_FLOWS = ("production", "screening", "deterioration", "amelioration", "credit")
_CHUNK_WORK = 8192
_SIGNS = str.maketrans(
    {"^": "**", "²": "**2", "³": "**3", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
)


def fingerprint_and_size(identity: Identity) -> tuple[str, int] | None:
    """None for a sweep that the release could not have run."""
    document, options = _as_held(identity), identity.options
    if options.keys() - _OPTIONS:
        return None
    try:
        parts = _shown(document, "Document")
        settings, work = _settings(document, options)
    except (KeyError, TypeError, ValueError, AttributeError, SyntaxError):
        return None
    goal = (
        f"Goal(on={options.get('on', 'twin')!r}, objective={options.get('objective', 'cost')!r}, "
        f"bounds={options.get('bounds', {})!r}, min_fill_rate={options.get('min_fill_rate')!r}, "
        f"max_stock={options.get('max_stock')!r})"
    )
    optimize = options.get("optimize", False)
    described = f"('0.1.0', {parts}, {list(identity.rows.columns)!r}, {goal}, {settings}, {optimize!r})"
    return identity.digest(described), 1 if optimize else int(min(max(_CHUNK_WORK // work, 1), _CHUNK_WORK))


def _as_held(identity: Identity) -> dict[str, Any]:
    """The document as the release held it. On a paper's data, it made floats of the values that it set."""
    document = _in_order(identity.document, identity.original)
    if identity.options.get("on") == "published":
        claim, original = document.get("claim", {}), identity.original.get("parameters", {})
        printed = claim.get("data", {}) | claim.get("optimum", {})
        for name, value in document.get("parameters", {}).items():
            if isinstance(value, int) and (name in printed or value != original.get(name)):
                document["parameters"][name] = float(value)
    return dict(document)


def _in_order(value: Any, original: Any) -> Any:
    """A copy with the file's own keys first, and added ones after them."""
    if not isinstance(value, dict) or not isinstance(original, dict):
        return copy.deepcopy(value)
    return {key: _in_order(value[key], original.get(key)) for key in {**original, **value} if key in value}


def _shown(value: Any, kind: str) -> str:
    if value is None or not kind:
        return repr(value)
    if kind == "F":
        text = " ".join(value.split()) if isinstance(value, str) else repr(float(value)).removesuffix(".0")
        return f"Formula({text!r})"
    if kind == "N":
        return repr(value if isinstance(value, str) else float(value))
    if kind == "B":
        return repr(str(value).lower() in ("true", "1", "1.0", "yes", "y", "on", "t"))
    if kind == "[Case]" and not isinstance(value, list):
        value = [{"value": value}]
    if kind == "Draw" and not isinstance(value, dict):
        value = {"distribution": "fixed", "mean": value}
    if kind[0] == "[":
        return f"[{', '.join(_shown(each, kind[1:-1]) for each in value)}]"
    if kind[0] == "{":
        return "{" + ", ".join(f"{key!r}: {_shown(each, kind[1:-1])}" for key, each in value.items()) + "}"
    fields = {name: (inner, default) for name, inner, default in _fields(kind)}
    if value.keys() - fields.keys():
        raise KeyError(kind)
    shown = (f"{name}={_shown(value.get(name, default), inner)}" for name, (inner, default) in fields.items())
    return f"{kind}({', '.join(shown)})"


def _fields(table: str) -> Iterator[tuple[str, str, Any]]:
    for field in _TABLES[table].split():
        head, _, default = field.partition("=")
        name, _, kind = head.partition(":")
        yield name, kind, ast.literal_eval(default or "None")


def _settings(document: dict[str, Any], options: dict[str, Any]) -> tuple[str, float]:
    """The text of the run's settings, and the work of one row."""
    run, demand, cyclic = document.get("run", {}), document["demand"], "cycle" in document
    warehouse = _shown({key: table for key, table in document.items() if key != "claim"}, "Document")
    names = _names(warehouse)
    drift = document.get("production", {}).get("drift")
    draws = (document.get("supply", {}).get("lead_time"), document.get("screening", {}).get("defect_share"))
    random = (
        "noise" in demand
        or any(isinstance(draw, dict) and draw["distribution"] != "fixed" for draw in draws)
        or bool(drift and _shown(drift.get("drawn"), "B") == "True")
    )
    lines = [*document.get("costs", {}).values(), *document.get("revenue", {}).values()]
    timed = (
        demand.get("arrives", "evenly") == "evenly"
        or any(line["per"] in ("held", "waiting") for line in lines)
        or any(table in document for table in _FLOWS)
    )
    varies = document.get("learning") or "j" in names
    curved = names & {"t", "I"} or drift or cyclic or document.keys() & {"deterioration", "amelioration"}
    asked = run | options

    usual_cycles = (20 if random and not varies else 1) if cyclic else 1000
    lengths = (each[key] for each in (options, run) for key in ("cycles", "periods") if key in each)
    cycles = next(lengths, usual_cycles)
    warm_up = run.get("warm_up", 50 if random and not cyclic else 0)
    replications = asked.get("replications", 200) if random else 1
    steps = asked.get("steps", 8 if cyclic else 4 if timed else 1)
    text = (
        f"Settings(cycles={cycles}, warm_up={warm_up}, replications={replications}, "
        f"seed={asked.get('seed', 0)}, grid=Grid(steps={steps}, nodes={4 if curved else 1}, "
        f"keep_empty={random}), refines={'steps' not in asked and not random}, "
        "recorded=None, adapt=None, first_cycle=1, first_date=0.0)"
    )
    return text, replications * (cycles + warm_up) / (1 if cyclic else 500)


def _names(shown: str) -> set[str]:
    """The names in the formulas of a table's text."""
    texts = (text.translate(_SIGNS) for text in re.findall(r"Formula\('([^']*)'\)", shown))
    return {name for text in texts for name in _free(ast.parse(text.replace("lambda", "_"), mode="eval"))}


def _free(node: ast.AST) -> set[str]:
    match node:
        case ast.Name(id=name):
            return {name}
        case ast.Call(ast.Name(id="integral"), [body, ast.Name(id=variable), low, high]):
            return (_free(body) - {variable}) | _free(low) | _free(high)
    return {name for child in ast.iter_child_nodes(node) for name in _free(child)}
