"""A warehouse's mechanisms. Each module's `processes` returns the SimPy processes that a run needs."""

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
