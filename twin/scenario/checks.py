"""What a file must satisfy beyond its keys' types: known names, and parts that fit together."""

import keyword
from collections.abc import Iterator

from twin.errors import InputError, suggestion
from twin.language.requirements import Requirement
from twin.language.tables import formulas_in
from twin.language.vocabulary import Vocabulary, as_seen
from twin.mechanisms.shelf import WORDS
from twin.mechanisms.supply import OUTSIDE
from twin.policies.rules.knowledge import FORESEEN

from .activities import ACTIVITIES, PARTS, PLANT, QUANTITIES, RAW
from .schema import Document, SiteTables

Problems = Iterator[tuple[str, str]]

RESERVED = {"t": "time", "j": "the cycle number", "I": "stock", "expected": "mean demand"}
# A line on one of these can never be charged without the table.
_NEEDS = {
    **{name: table for table in ("production", "screening") for name in PARTS[table].activities},
    **dict.fromkeys(RAW.values(), "raw_material"),
    **dict.fromkeys(("shipment", "shipped", *PLANT.values()), "shipment"),
}


def sites_in(parts: Document) -> dict[str, SiteTables]:
    """Each site's tables, by what their keys begin with."""
    return {f"sites.{name}.": site for name, site in parts.sites.items()} or {"": parts}


def word_holders(parts: Document) -> dict[str, tuple[str, ...]]:
    """The parameters that hold a word, with the words that each may hold."""
    used = (
        (getattr(site.stock, key), words) for site in sites_in(parts).values() for key, words in WORDS.items()
    )
    return {name: words for name, words in used if name in parts.parameters}


def problems(parts: Document, vocabulary: Vocabulary) -> Problems:
    """Each mistake as its key and its cause."""
    yield from _parameters(parts)
    yield from _network(parts) if parts.sites else _one_store(parts)
    for key, site in sites_in(parts).items():
        yield from ((key + name, cause) for name, cause in _site(site, parts))
    yield from _whole(parts)
    yield from _names(parts, vocabulary)


def _is_number(value: object) -> bool:
    return not isinstance(value, bool) and isinstance(value, int | float) and abs(value) < 1e308


def _parameters(parts: Document) -> Problems:
    seen: dict[str, str] = {}
    for table, names in (("parameters", parts.parameters), ("learning", parts.learning)):
        for name in names:
            if name in RESERVED:
                yield f"{table}.{name}", f"'{name}' stands for {RESERVED[name]}; choose another name"
            if not name.isidentifier() or (keyword.iskeyword(name) and name != "lambda"):
                yield f"{table}.{name}", "a name is letters, digits and _, and cannot be a word like 'in'"
            if seen.setdefault(as_seen(name), name) != name:
                yield (
                    f"{table}.{name}",
                    f"is another spelling of '{seen[as_seen(name)]}'; choose another name",
                )
    words = word_holders(parts)
    for name, value in parts.parameters.items():
        entries = value if isinstance(value, list) and value else [value]
        if name in words and value not in words[name]:
            yield f"parameters.{name}", f"must be {' or '.join(map(repr, words[name]))}, not {value!r}"
        elif not isinstance(value, str) and not all(map(_is_number, entries)):
            yield f"parameters.{name}", f"must be a finite number, not {str(value)[:40]!r}"
    numbers = [name for name, value in parts.parameters.items() if _is_number(value)]
    for name in parts.decisions:
        if isinstance(parts.parameters.get(name), str):
            yield f"decisions.{name}", "a decision must be a number, and this is a formula or a word"
        if name not in parts.parameters:
            yield f"decisions.{name}", f"is not a parameter{suggestion(name, numbers)}"
    for name in parts.to_fill:
        if name not in parts.parameters:
            yield "to_fill", f"'{name}' is not a parameter{suggestion(name, parts.parameters)}"
    for name, curve in parts.learning.items():
        if name in parts.decisions:
            yield f"learning.{name}", "a decision cannot learn"
        if name in parts.parameters and name not in numbers:
            yield f"learning.{name}", "only a number can learn"
        if not curve.start and name not in numbers:
            yield f"learning.{name}", f"needs start, as it is no parameter{suggestion(name, numbers)}"


def _one_store(parts: Document) -> Problems:
    cycle, production = parts.cycle, parts.production
    if not parts.demand:
        yield "demand", "is missing"
    if bool(cycle) == bool(parts.review):
        yield "cycle", "a scenario needs one policy: [cycle] or [review]"
    for name in ("raw_material", "shipment"):
        if getattr(parts, name) and not production:
            yield name, "needs [production]"
        if getattr(parts, name) and not cycle:
            yield name, "follows a production cycle, so it cannot be combined with [review]; use [sites]"
    if parts.shipment and production and any(phase.demand_factor for phase in production.phases):
        yield "production.phases", "demand_factor cannot be combined with [shipment]: the shop is elsewhere"
    if parts.stock.overflow:
        yield "stock.overflow", "names another site, so it needs [sites]"
    if parts.supply and parts.supply.from_ not in (None, OUTSIDE):
        yield "supply.from", "names another site, so it needs [sites]"


def _network(parts: Document) -> Problems:
    sites = parts.sites
    for name in (*SiteTables.model_fields, "raw_material", "shipment"):
        if name in parts.model_fields_set:
            yield name, "with [sites], this belongs to one of them, as in [sites.NAME." + name + "]"
    owners: dict[str, str] = {}
    for name, site in sites.items():
        if name == OUTSIDE or "." in name or not name.strip():
            yield f"sites.{name}", f"a site's name cannot be empty, be '{OUTSIDE}' or have a full stop"
        if (other := site.stock.overflow) is not None:
            if other not in sites:
                yield f"sites.{name}.stock.overflow", f"unknown site '{other}'{suggestion(other, sites)}"
            if owners.setdefault(other, name) != name:
                yield (
                    f"sites.{name}.stock.overflow",
                    f"'{other}' is the overflow of '{owners[other]}' already",
                )
            if not site.stock.capacity:
                yield f"sites.{name}.stock.overflow", "needs a capacity, beyond which stock overflows"
    above = dict(owners)
    for name, site in sites.items():
        key, supplier = f"sites.{name}", site.supply and site.supply.from_
        if name in owners:
            for table in site.model_fields_set & {
                "count",
                "cycle",
                "review",
                "demand",
                "backlog",
                "supply",
                "production",
                "screening",
                "credit",
            }:
                yield f"{key}.{table}", f"'{name}' only holds what overflows '{owners[name]}'; put this there"
            continue
        if not supplier and not site.production:
            yield key, f'has no supplier; give supply.from, as a site\'s name or "{OUTSIDE}"'
        if supplier and supplier != OUTSIDE:
            above[name] = supplier
            if supplier not in sites:
                yield (
                    f"{key}.supply.from",
                    f"unknown site '{supplier}'{suggestion(supplier, [*sites, OUTSIDE])}",
                )
            if supplier in owners:
                yield f"{key}.supply.from", f"'{supplier}' is an overflow; order from '{owners[supplier]}'"
            if site.production and sites[supplier].production:
                yield (
                    f"{key}.supply.from",
                    "a run draws its material from a store; put one between the two makers",
                )
        if bool(site.cycle) == bool(site.review):
            yield key, "a site needs one policy: cycle or review"
    for name in above:
        chain = [name]
        while chain[-1] in above and above[chain[-1]] not in chain:
            chain.append(above[chain[-1]])
        if above.get(chain[-1]) == name:
            yield f"sites.{name}", f"the links form a loop: {' from '.join([*chain, name])}"
    if not any(site.demand for site in sites.values()):
        yield "sites", "no site has demand"
    reviews = {name: site.review for name, site in sites.items() if site.review}
    for name, review in reviews.items():
        if any(site.cycle for site in sites.values()):
            yield f"sites.{name}.review", "all sites use cycle, or all use review"
        if review.period.text != next(iter(reviews.values())).period.text:
            yield f"sites.{name}.review.period", "all sites share one period; use every for a multiple of it"


def _site(site: SiteTables, parts: Document) -> Problems:
    cycle, production, demand = site.cycle, site.production, site.demand
    makes = production and not parts.shipment
    for key, words in WORDS.items():
        if getattr(site.stock, key) not in (*words, *parts.parameters):
            listed = ", ".join(map(repr, words))
            yield f"stock.{key}", f"must be {listed} or the name of a parameter that holds one of them"
    for key, formula in formulas_in(site.review, "review") if not demand else ():
        if foreseen := formula.variables & FORESEEN:
            yield key, f"'{min(foreseen)}' needs demand at this site"
    if site.backlog and not demand:
        yield "backlog", "needs demand; what a site owes to other sites always waits"
    if cycle:
        if demand and demand.arrives == "at-once":
            yield "demand.arrives", "demand at once needs the periods of [review], which [cycle] lacks"
        if cycle.run_time and not production:
            yield "cycle.run_time", "needs [production]"
        if cycle.lot and makes:
            yield "cycle.lot", "with [production] and no [shipment], fix cycle.run_time instead"
        if cycle.lasts_until and "safety_stock" in cycle.model_fields_set:
            yield "cycle.safety_stock", "stock cannot both run out at lasts_until and keep a reserve"
        if makes and site.supply and site.supply.model_fields_set - {"from_"}:
            yield "supply", "a cycle that produces for its own shelf has no delivery to delay"
        alone = (
            not parts.shipment
            and not parts.raw_material
            and sum(bool(s.cycle) for s in parts.sites.values()) < 2
        )
        if not cycle.length and not parts.horizon:
            if not (alone and (cycle.lot or cycle.run_time)):
                yield "cycle.length", "is missing"
            for key, formula in formulas_in(site):
                if "length" in formula.variables or key in ("cycle.lasts_until", "cycle.arrives_at"):
                    yield key, "needs cycle.length"
    elif production and production.phases:
        yield "production.phases", "phases follow a cycle, so they cannot be combined with [review]"
    if production:
        if site.supply and site.supply.spoilage and not parts.shipment:
            yield "supply.spoilage", "a site that produces has nothing on the way"
        for key, formula in formulas_in(site) if makes else ():
            if "lot" in formula.variables and not key.startswith(("costs.", "revenue.", "credit.")):
                yield key, "where goods are made, only prices and credit can depend on the lot"
    for table, lines in (("costs", site.costs), ("revenue", site.revenue)):
        for name, line in lines.items():
            if cause := _unpriceable(line.per, site, parts):
                yield f"{table}.{name}.per", cause


def _unpriceable(activity: str, site: SiteTables | None, parts: Document) -> str:
    known = [name for name, each in ACTIVITIES.items() if each.priced]
    if parts.sites:
        known = [name for name in known if name not in (*RAW.values(), *PLANT.values())]
    if activity not in known:
        return f"unknown activity '{activity}'{suggestion(activity, known)}"
    needed = _NEEDS.get(activity)
    if site and needed and not (parts.sites and needed == "shipment") and not getattr(site, needed):
        return f"'{activity}' needs [{needed}]"
    if site and activity in ("order", "bought") and site.production:
        return "with [production], nothing is bought in; use 'run' or 'produced'"
    return ""


def _whole(parts: Document) -> Problems:
    sites = sites_in(parts)
    if any(site.cycle for site in sites.values()):
        if parts.run.periods:
            yield "run.periods", "[cycle] counts cycles; use run.cycles"
        if parts.horizon and (parts.run.cycles or parts.run.warm_up):
            yield "horizon", "sets the whole run, so [run] can have neither cycles nor a warm-up"
    elif parts.run.cycles or parts.horizon:
        yield "run.cycles" if parts.run.cycles else "horizon", "[review] counts periods; use run.periods"
    booked = {name for site in sites.values() if site.credit for name in site.credit.lines}
    costs = {name for site in sites.values() for name in site.costs}
    for name, account in parts.accounts.items():
        if account.price and name in booked:
            yield f"accounts.{name}", "another line has this name"
        for at, emitter in enumerate(account.from_):
            key = f"accounts.{name}.from.{at}"
            if emitter.site and emitter.site not in parts.sites:
                yield f"{key}.site", f"unknown site '{emitter.site}'{suggestion(emitter.site, parts.sites)}"
            named = parts.sites[emitter.site] if emitter.site else None if parts.sites else parts
            if cause := _unpriceable(emitter.per, named, parts):
                yield f"{key}.per", cause
    booked |= {name for name, account in parts.accounts.items() if account.price}
    for key, site in sites.items():
        yield from (
            (f"{key}costs.{name}", "another line has this name") for name in booked & site.costs.keys()
        )
        for name in (booked | costs) & site.revenue.keys():
            yield f"{key}revenue.{name}", "another line has this name"


def _names(parts: Document, vocabulary: Vocabulary) -> Problems:
    numbers = {name for name, value in parts.parameters.items() if _is_number(value)}
    each_cycle = {"j", *vocabulary.declared}
    for key, formula in formulas_in({name: table for name, table in parts if name != "claim"}):
        names = each_cycle | set(formula.allowed.uses.split())
        if key.startswith("decisions."):
            order = list(parts.decisions)
            if later := formula.names & set(order[order.index(key.split(".")[1]) :]):
                yield key, f"a bound can use only decisions listed above it, not '{min(later)}'"
        if key.startswith(("decisions.", "learning.", "horizon.")) or (
            key.startswith("sites.") and key.endswith(".count")
        ):
            names = numbers
            if key.startswith("decisions.") and isinstance(parts.parameters.get(key.split(".")[1]), list):
                # A list is bounded cycle by cycle, so its bounds may use the lists that are chosen before it.
                names = {*numbers, *parts.decisions}
        elif (
            parts.horizon
            and key.endswith("cycle.length")
            and (learned := formula.names & parts.learning.keys())
        ):
            yield (
                key,
                f"under a horizon, the lengths are laid at the start, so they cannot follow '{min(learned)}'",
            )
        try:
            formula.check_names(names, set(formula.allowed.calls.split()))
        except InputError as error:
            yield key, str(error)
    for text, otherwise in parts.requires.items():
        try:
            requirement = Requirement.parse(text, otherwise, vocabulary)
            requirement.smaller.check_names(each_cycle | QUANTITIES.keys())
            requirement.larger.check_names(each_cycle | QUANTITIES.keys())
        except InputError as error:
            yield f"requires.{text}", str(error)
