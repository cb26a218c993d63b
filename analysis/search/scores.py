"""What a search asks of whatever scores its policies, and what it gets back."""

from collections.abc import Callable

import numpy as np

from twin.numerics.lanes import Array

# Any infeasible point ranks behind every feasible one, and by how far it misses.
INFEASIBLE = 1e100


class Scores:
    """`objective` is minimised. It may be finite just past a margin, which lets a polish follow the edge.

    `size` is what a change in the objective is large or small against, even where its lines cancel out.
    `samples` has a row for each replication, and no rows where nothing is random.
    """

    def __init__(
        self,
        objective: Array,
        margins: dict[str, Array],
        reasons: Array,
        size: Array | None = None,
        samples: Array | None = None,
    ) -> None:
        self.objective, self.margins, self.reasons = objective, margins, reasons
        self.size = np.abs(objective) if size is None else size
        self.samples = np.empty((0, len(objective))) if samples is None else samples

    @property
    def merit(self) -> Array:
        feasible = (self.reasons == "") & np.isfinite(self.objective)
        if feasible.all():
            return self.objective
        missed = sum(np.nan_to_num(np.maximum(-margin, 0.0), nan=1.0) for margin in self.margins.values())
        return np.where(feasible, self.objective, INFEASIBLE * (1 + np.where(missed > 0, missed, 10.0)))

    def __getitem__(self, lanes: slice | Array) -> "Scores":
        margins = {name: margin[lanes] for name, margin in self.margins.items()}
        return Scores(
            self.objective[lanes], margins, self.reasons[lanes], self.size[lanes], self.samples[:, lanes]
        )


# Lanes lie along the last axis. A decision with a value for each cycle has a row for each.
Columns = dict[str, Array]
Scorer = Callable[[Columns], Scores]
