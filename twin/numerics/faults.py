"""Which lanes are infeasible, and why. A marked lane goes on, so that the others need not wait."""

import numpy as np

from .lanes import Lanes, Mask, anywhere, least

SLACK = 1e-9


class Faults:
    def __init__(self, lanes: int) -> None:
        self.sound = np.ones(lanes, dtype=bool)
        self.reasons = np.full(lanes, "", dtype=object)
        self.margins: dict[str, Lanes] = {}
        self.first: tuple[str, str] | None = None

    def mark(self, wrong: Mask, key: str, cause: str, **shown: Lanes) -> None:
        """Mark lanes where `wrong` holds at any node. `shown` are values to quote from the first one."""
        if not anywhere(wrong):
            return
        shape = np.broadcast_shapes(np.shape(wrong), self.sound.shape, *map(np.shape, shown.values()))
        marked = np.broadcast_to(wrong, shape) & self.sound
        if not marked.any():
            return
        if self.first is None:
            at = tuple(np.argwhere(marked)[0])
            quoted = [f"{name} = {np.broadcast_to(value, shape)[at]:.6g}" for name, value in shown.items()]
            self.first = key, cause + (f" ({', '.join(quoted)})" if quoted else "")
        lanes = marked.reshape(-1, shape[-1]).any(axis=0)
        self.reasons[lanes] = f"{key}: {cause}" if key else cause
        self.sound &= ~lanes

    def require(self, condition: str, margin: Lanes, key: str, cause: str, **shown: Lanes) -> None:
        """Mark lanes whose margin is negative, and keep the margin for an optimiser to steer by."""
        self.margins[condition] = least(self.margins.get(condition, np.inf), margin)
        self.mark(margin < -SLACK, key, cause, **shown)
