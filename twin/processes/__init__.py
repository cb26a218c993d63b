"""The mechanisms of a warehouse. Each module's `processes` returns the SimPy processes that a scenario needs."""

from . import (
    amelioration,
    backlog,
    demand,
    deterioration,
    holding,
    interest,
    learning,
    lookout,
    payment,
    production,
    raw_material,
    replenishment,
    rework,
    screening,
    shipment,
)

MECHANISMS = (
    amelioration,
    backlog,
    demand,
    deterioration,
    holding,
    interest,
    learning,
    lookout,
    payment,
    production,
    raw_material,
    replenishment,
    rework,
    screening,
    shipment,
)
