"""What each parameter means, in words: from the keys that use it, and from the comment on its line."""

import ast
import re
from dataclasses import dataclass

from twin import Scenario
from twin.language.formula import Formula

# The end of a key, what a parameter that stands alone there is called, and its unit.
_KEYS = {
    "cycle.length": ("cycle length", "{time}"),
    "lasts_until": ("time with stock", "{time}"),
    "safety_stock": ("safety stock", "{goods}"),
    "lot": ("lot size", "{goods}"),
    "run_time": ("production time", "{time}"),
    "period": ("period", "{time}"),
    "every": ("periods between reviews", ""),
    "reorder_at": ("reorder point", "{goods}"),
    "reorder_below": ("reorder point", "{goods}"),
    "up_to": ("order-up-to level", "{goods}"),
    "quantity": ("order quantity", "{goods}"),
    "capacity": ("capacity", "{goods}"),
    "count": ("number of sites", ""),
    "demand.rate": ("demand", "{goods} per {time}"),
    "noise.sd": ("spread of demand", "{goods}"),
    "backlog.share": ("share that waits", ""),
    "opening": ("opening stock", "{goods}"),
    "shelf_life": ("shelf life", "{time}"),
    "lead_time": ("lead time", "{time}"),
    "lead_time.mean": ("lead time", "{time}"),
    "lead_time.low": ("shortest lead time", "{time}"),
    "lead_time.high": ("longest lead time", "{time}"),
    "production.rate": ("production", "{goods} per {time}"),
    "phases.rate": ("production", "{goods} per {time}"),
    "phases.until": ("end of the phase", "{time}"),
    "defect_share": ("defect share", ""),
    "defect_share.mean": ("defect share", ""),
    "drift.rate": ("rate of drifting", "per {time}"),
    "drift.share": ("share reworked after drift", ""),
    "deliveries": ("deliveries a cycle", ""),
    "screening.rate": ("screening", "{goods} per {time}"),
    "deterioration.rate": ("spoilage", "per {time}"),
    "spoilage": ("spoilage", "per {time}"),
    "fresh": ("fresh period", "{time}"),
    "amelioration.rate": ("growth", "per {time}"),
    "due": ("credit period", "{time}"),
    "sale_price": ("selling price", "{money} per {unit}"),
    "unit_value": ("value financed", "{money} per {unit}"),
    "earn_rate": ("interest earned", "per {time}"),
    "tiers.rate": ("interest charged", "per {time}"),
    "tiers.after": ("start of the interest rate", "{time}"),
    "backlog_earns": ("filled backlog earns interest", ""),
    "curve.start": ("learning curve", ""),
    "curve.rate": ("learning rate", "per cycle"),
    "curve.offset": ("learning delay", ""),
    "curve.exponent": ("learning exponent", ""),
    "run.discount": ("discount factor", ""),
    "discount_rate": ("discount rate", "per {time}"),
    "inflation": ("inflation", "per {time}"),
    "horizon.length": ("horizon", "{time}"),
    "horizon.cycles": ("number of cycles", ""),
    "arrives_at": ("time of the delivery", "{time}"),
    "most": ("largest order", "{goods}"),
    "false_alarm": ("share of good units rejected", ""),
    "miss": ("share of defectives passed", ""),
    "payments.due": ("time of the payment", "{time}"),
    "payments.share": ("share paid", ""),
    "customers.due": ("customers' credit period", "{time}"),
    "customers.share": ("share of customers' payment", ""),
}
# A comment says more than these keys can.
_VAGUE = ("count", "unit_value", "0.share", "1.share", "0.due", "1.due", ".after", "in_transit.price")
_LONGEST = 48


@dataclass(frozen=True)
class Meaning:
    """`keys` are those at which the parameter stands alone. A `switch` chooses between two formulas."""

    name: str
    words: str = ""
    unit: str = ""
    comment: str = ""
    keys: tuple[str, ...] = ()
    switch: bool = False

    @property
    def label(self) -> str:
        """As in "ordering cost (C1)". A name that is words already stands alone."""
        spelt = self.name.replace("_", " ")
        return spelt if self.words == spelt else f"{self.words} ({self.name})" if self.words else self.name


def meanings(scenario: Scenario) -> dict[str, Meaning]:
    comments, units = _comments(scenario), scenario.parts.units
    names = {"time": units.time, "goods": units.goods, "money": units.money}
    names["unit"] = units.goods.removesuffix("s")
    # Production is often written as a multiple of demand, so demand has the first claim on a name.
    formulas = [each for each in scenario.formulas.items() if not each[0].startswith("decisions.")]
    formulas.sort(key=lambda each: not each[0].endswith("demand.rate"))
    found = {}
    for name in dict.fromkeys([*scenario.parameters, *scenario.parts.learning]):
        uses = {key: formula for key, formula in formulas if name in formula.names}
        alone = tuple(key for key, formula in uses.items() if formula.text == name)
        called = [_rate(*each) for each in filter(None, (_called(scenario, key) for key in alone))]
        roles = list(filter(None, (_role(scenario, key, formula, name) for key, formula in uses.items())))
        comment = comments.get(name, "")
        comment = f"{name} {comment}" if comment == f"a {units.time}" else comment
        if len(uses) == 1 and called and not alone[0].endswith(_VAGUE):
            words = called[0][0]
        else:
            words = _phrase(comment, name) or next((words for words, _ in called + roles), "")
        unit = (called or roles or [("", "")])[0][1].format(**names)
        switch = any(_is_condition(formula, name) for formula in uses.values())
        found[name] = Meaning(name, words, unit, comment, alone, switch)
    return found


def labels(scenario: Scenario) -> dict[str, str]:
    return {name: meaning.label for name, meaning in meanings(scenario).items()}


def _comments(scenario: Scenario) -> dict[str, str]:
    """The comment on each line of `[parameters]`."""
    comments, inside = {}, False
    for line in scenario.original.to_toml().splitlines():
        if header := re.match(r"\s*\[([^\]]*)\]", line):
            inside = header[1].strip() == "parameters"
        elif inside and (found := re.match(r"""\s*["']?(\w+)["']?\s*=[^#]*#+(.*)""", line)):
            comments[found[1]] = found[2].strip()
    return comments


def _phrase(comment: str, name: str) -> str:
    """The comment's opening words, unless it is a formula or a remark on the value."""
    head, _, rest = comment.split(";")[0].partition(":")
    if re.search(r"[+*^=(]|^(with|or|a first) ", head) or re.search(rf"\b{name}\b", rest):
        return ""
    head = head if len(head) <= _LONGEST else head.split(",")[0]
    return head.strip(" ,.") if len(head) <= _LONGEST else ""


def _called(scenario: Scenario, key: str) -> tuple[str, str] | None:
    """What the value at a key is called, and its unit."""
    path = [part for part in key.split(".") if not part.isdigit()]
    site = f", {key.split('.')[1]}" if path[0] == "sites" else ""
    if len(path) > 2 and path[-3] in ("costs", "revenue") and path[-1] == "price":
        line = path[-2].replace("_", " ")
        words = (
            f"{line} cost" if path[-3] == "costs" else "selling price" if line == "sales" else f"{line} price"
        )
        return words.replace("cost cost", "cost") + site, _price_unit(_activity(scenario, key))
    path = ["curve", path[-1]] if path[0] == "learning" else path
    known = _KEYS.get(".".join(path[-2:])) or _KEYS.get(path[-1])
    return known and (known[0] + site, known[1])


def _rate(words: str, unit: str) -> tuple[str, str]:
    return re.sub(r"^(demand|production|screening|spoilage|growth)(?=,|$)", r"\1 rate", words), unit


def _activity(scenario: Scenario, key: str) -> str:
    table: object = scenario.parts
    for part in key.split(".")[:-1]:
        table = table.get(part) if isinstance(table, dict) else getattr(table, part, None)
    return str(getattr(table, "per", ""))


def _price_unit(activity: str) -> str:
    if activity == "time":
        return "{money} per {time}"
    if activity.endswith(("order", "run", "shipment")):
        return "{money} per " + activity.rpartition("_")[2]
    if activity.endswith(("held", "waiting", "transit")):
        return "{money} per {unit} per {time}"
    return "{money} per {unit}" + " per period" * activity.endswith("at_close")


def _role(scenario: Scenario, key: str, formula: Formula, name: str) -> tuple[str, str] | None:
    """The part that a name plays in a formula, as "demand trend" for b in `a + b*t`."""
    called = _called(scenario, key)
    if not called or formula.text == name:
        return None
    subject, unit = called[0].partition(",")[0], called[1]
    if _is_condition(formula, name):
        return f"choice of {subject} formula", ""
    if key.endswith("cycle.length") and re.match(rf"{name}\b[^+]*/", formula.text):
        demand = [each for at, each in scenario.formulas.items() if at.endswith("demand.rate")]
        if any(each.names & formula.names - {name} for each in demand):
            return _KEYS["lot"] if formula.text.count("*") == 0 or not scenario.parts.sites else None
    nodes = list(ast.walk(formula.tree))
    powers = [node for node in nodes if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)]
    if any(_mentions(power.right, name) for power in powers):
        return f"{subject} shape", ""
    beside = next((factors for factors in map(_factors, nodes) if name in factors), [])
    for factor, role in (("t", "trend"), ("t ** 2", "curvature"), ("I", "per unit in stock")):
        if factor in beside:
            return f"{subject} {role}", ""
    if any({name, "t"} <= set(map(ast.unparse, _terms(node))) for node in nodes):
        return f"time in {subject}", "{time}"
    if any(factor.startswith("t **") for factor in beside):
        return f"{subject} scale", ""
    # Only a lone term, or the one parameter that multiplies the whole, is sure to have the whole's unit.
    others = [factor for factor in beside if factor != name]
    whole = beside in (_factors(term) for term in _terms(formula.tree))
    if whole and all(re.match(r"1 [+-]|exp\(", factor) for factor in others) and formula.names & {"t", "I"}:
        return f"base {subject}", unit
    if whole and not others:
        return f"term of {subject}", unit
    return f"factor in {subject}", ""


def _terms(node: ast.AST) -> list[ast.AST]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        return _terms(node.left) + _terms(node.right)
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max"):
        return [term for argument in node.args for term in _terms(argument)]
    return [node]


def _factors(node: ast.AST) -> list[str]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return _factors(node.left) + _factors(node.right)
    return [ast.unparse(node)]


def _mentions(node: ast.AST, name: str) -> bool:
    return any(isinstance(each, ast.Name) and each.id == name for each in ast.walk(node))


def _is_condition(formula: Formula, name: str) -> bool:
    return bool(re.search(rf"\bwhere\(\s*{name}\s*,", formula.text))
