"""Every activity that a process can post, and the quantities that a run reports from them."""

from typing import get_args

from twin.mechanisms import dispatch, holding
from twin.numerics.lanes import Lanes, Values, divide
from twin.stock.site import Activity, Part

from .schema import SiteTables

# Each registered table, by its name in a file.
PARTS: dict[str, type[Part]] = {
    name: kind
    for name, field in SiteTables.model_fields.items()
    for kind in (field.annotation, *get_args(field.annotation))
    if isinstance(kind, type) and issubclass(kind, Part)
}
# What a one-store file calls the activities of its maker and its raw material.
RAW = {"order": "raw_order", "bought": "raw_bought", "held": "raw_held", "dispatched": "raw_used"}
PLANT = {"held": "plant_held"}

ACTIVITIES: dict[str, Activity] = {
    "raw_order": Activity(),
    "raw_bought": Activity(1, "raw_lot"),
    "raw_used": Activity(-1, "raw_used", priced=False),
    "raw_held": Activity(),
    "plant_held": Activity(),
    **{name: activity for part in PARTS.values() for name, activity in part.activities.items()},
    **dispatch.ACTIVITIES,
    **holding.ACTIVITIES,
}
# Each quantity's activity, and what it measures: goods, time or a plain count.
QUANTITIES = {each.quantity: (name, each.measures) for name, each in ACTIVITIES.items() if each.quantity}


def quantities_from(tallies: Values, cycles: Lanes) -> dict[str, Lanes]:
    """Means a cycle, of the quantities that this run had; `delivery` is the mean of one delivery."""
    if "served" in tallies:
        tallies = {**tallies, "demanded": tallies["served"] + tallies["short"]}
    found = {name: tallies[tally] / cycles for name, (tally, _) in QUANTITIES.items() if tally in tallies}
    if "delivery" in found:
        found["delivery"] = divide(tallies["shipped"], tallies["shipment"])
    return found
