"""Which lanes are infeasible, and why. A marked lane goes on, so that the others need not wait."""

import numpy as np

from .lanes import Array, Lanes, anywhere, everywhere

SLACK = 1e-9


class Faults:
    def __init__(self, lanes: int) -> None:
        self.sound = np.ones(lanes, dtype=bool)
        self.reasons = np.full(lanes, "", dtype=object)
        self.margins: dict[str, Array] = {}
        self.first: tuple[str, str] | None = None

    def mark(self, wrong: Lanes, key: str, cause: str, **shown: Lanes) -> None:
        """Mark lanes where `wrong` holds at any node. `shown` are values to quote from the first one."""
        if not anywhere(wrong):
            return
        shape = np.broadcast_shapes(np.shape(wrong), self.sound.shape, *map(np.shape, shown.values()))
        wrong = np.broadcast_to(wrong, shape) & self.sound
        if not wrong.any():
            return
        if self.first is None:
            at = tuple(np.argwhere(wrong)[0])
            quoted = [f"{name} = {np.broadcast_to(value, shape)[at]:.6g}" for name, value in shown.items()]
            self.first = key, cause + (f" ({', '.join(quoted)})" if quoted else "")
        lanes = wrong.reshape(-1, shape[-1]).any(axis=0)
        self.reasons[lanes] = f"{key}: {cause}" if key else cause
        self.sound &= ~lanes

    def require(self, condition: str, margin: Lanes, key: str, cause: str, **shown: Lanes) -> None:
        """Mark lanes whose margin is negative, and keep the margin for an optimiser to steer by."""
        self.margins[condition] = np.minimum(
            self.margins.get(condition, np.inf), margin + np.zeros(len(self.sound))
        )
        self.mark(margin < -SLACK, key, cause, **shown)

    def check(self, value: Lanes, key: str, text: str, most: float = np.inf, **shown: Lanes) -> None:
        """Mark lanes where a formula's value is NaN, infinite, negative or above `most`."""
        if everywhere((value >= 0) & (value <= min(most, 1e308))):
            return
        shown = {"value": value, **shown}
        self.mark(~np.isfinite(value), key, f"'{text}' is not a finite number", **shown)
        self.mark(value < 0, key, f"'{text}' is negative", **shown)
        self.mark(value > most, key, f"'{text}' is above {most:g}", **shown)
