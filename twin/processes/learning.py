"""Sets each cycle's values: the cycle number, what has been learned, and decisions that adapt."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes, Values, first_lane, ratio
from twin.scenario.schema import Curve
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [learn(warehouse)] if warehouse.scenario.varies_by_cycle or warehouse.settings.adapt else []


class Learner:
    """One value on its curve. Experience is cycles done or, on Wright's curve, units made or bought."""

    def __init__(self, name: str, curve: Curve, values: Values) -> None:
        self._curve, self._values = curve, dict(values)
        self.start = curve.start(values) if curve.start else values[name]
        self._experience: Lanes = np.float64(0)
        self._prior = curve.prior(values) if curve.prior else None

    def practise(self, output: Lanes) -> None:
        curve = self._curve
        if curve.curve == "wright":
            self._prior = output if self._prior is None else np.where(self._prior > 0, self._prior, output)
        gain = output if curve.curve == "wright" else 1.0
        self._experience = (self._experience + gain) * (1 - curve.forgetting(self._values))

    def value(self) -> Lanes:
        curve, values, experience = self._curve, self._values, self._experience
        rate, limit = curve.rate(values), curve.limit(values)
        if curve.curve == "wright":
            left = (1 + ratio(experience, self._prior)) ** -curve.exponent(values)
        else:
            # In terms of a decaying exponential, which cannot overflow however long the run.
            left = np.exp(-rate * experience)
            offset = curve.offset(values) * np.exp(-rate)
            left = left * (offset + 1) / (offset * left + 1)
        return limit + (self.start - limit) * left


def start_learning(warehouse: Warehouse) -> None:
    """Give the learned names, and any decisions that adapt, their values for the first cycle."""
    values = warehouse.values
    values |= {name: Learner(name, curve, values).start for name, curve in warehouse.parts.learning.items()}
    _adapt(warehouse)


def learn(warehouse: Warehouse) -> Process:
    values = warehouse.values
    learners = {
        name: Learner(name, curve, warehouse.given) for name, curve in warehouse.parts.learning.items()
    }
    while True:
        yield warehouse.clock.turn(Stage.LEARN)
        values["j"] = values["j"] + 1
        output = warehouse.ledger.last_tally.get("produced" if warehouse.parts.production else "bought", 0.0)
        for name, learner in learners.items():
            learner.practise(output)
            values[name] = learner.value()
        _adapt(warehouse)
        warehouse.adopt_values()


def _adapt(warehouse: Warehouse) -> None:
    if warehouse.settings.adapt:
        chosen = warehouse.settings.adapt(warehouse.values, first_lane(warehouse.calendar))
        warehouse.values |= {name: np.float64(value) for name, value in chosen.items()}
