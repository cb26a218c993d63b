"""The quantities that a run reports for each cycle, and the tallies that they come from."""

from twin.numerics.lanes import Lanes, Values, ratio

# Each quantity's tally, and what it measures: goods, time or a plain count.
QUANTITIES: dict[str, tuple[str, str]] = {
    "orders": ("order", "count"),
    "lot": ("bought", "goods"),
    "raw_lot": ("raw_bought", "goods"),
    "raw_used": ("raw_used", "goods"),
    "run_time": ("run_time", "time"),
    "produced": ("produced", "goods"),
    "reworked": ("reworked", "goods"),
    "stock_at_stop": ("stock_at_stop", "goods"),
    "delivery": ("shipped", "goods"),
    "opening_stock": ("opening_stock", "goods"),
    "screening_time": ("screening_time", "time"),
    "defective": ("defective", "goods"),
    "discarded": ("discarded", "goods"),
    "grown": ("grown", "goods"),
    "demanded": ("demanded", "goods"),
    "sold": ("sold", "goods"),
    "backlogged": ("backlogged", "goods"),
    "lost": ("lost", "goods"),
    "spoiled": ("spoiled", "goods"),
    "expired": ("expired", "goods"),
    "empty_at": ("empty_at", "time"),
}


def quantities_from(tallies: Values, cycles: int) -> dict[str, Lanes]:
    """Means a cycle, of the quantities that this run had; `delivery` is the mean of one delivery."""
    if "served" in tallies:
        tallies = {**tallies, "demanded": tallies["served"] + tallies["short"]}
    found = {name: tallies[tally] / cycles for name, (tally, _) in QUANTITIES.items() if tally in tallies}
    if "delivery" in found:
        found["delivery"] = ratio(tallies["shipped"], tallies["shipment"])
    return found
