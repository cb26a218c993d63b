"""Customers who wait: filled at once from stock that can be sold, and gradually from a line or a run."""

from typing import Annotated

import numpy as np

from twin.language.formula import Formula, Range
from twin.language.tables import ONE, ZERO, term
from twin.numerics.lanes import Lanes, anywhere, choose, is_zero, most, plain
from twin.numerics.span import Path
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.timing.clock import Stage, Turn


class Backlog(Part):
    share: Annotated[Formula, term(Range(most=1, uses="t wait lot length"))] = ONE

    activities = {"backlogged": Activity(0, "backlogged")}

    def mechanism(self, site: Site) -> "Queue":
        return Queue(site, self.share)


class Queue(Mechanism):
    """With no `share`, nobody joins it, though a run may still open with a backlog."""

    def __init__(self, site: Site, share: Formula | None) -> None:
        super().__init__(site)
        self.waits, self._share = share is not None, share or ZERO
        if share:
            self.books.declare("backlogged", "waiting", "waiting_at_close")
            site.follows(share, lambda: [site.began])

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.FILL: self._fill, Stage.QUEUE: self._survey, Stage.FLOW: self._move}

    def join(self, short: Lanes) -> Lanes:
        """Let some of a shortage at this instant wait, and return how much."""
        site, share = self.site, self._share
        if not self.waits:
            return 0.0
        if share.text == "1":
            waiting = short
        elif share.variables:
            waiting = short * site.price(share, None, plain(short > 0))
        else:
            waiting = short * site.value(share)
        site.backlog = site.backlog + waiting
        self.books.post("backlogged", waiting)
        return waiting

    def share_now(self) -> Lanes:
        return self.site.value(self._share) if self.waits else 0.0

    def _fill(self) -> None:
        site = self.site
        if anywhere(site.backlog):
            filled = site.issue(site.backlog, to_backlog=True)
            site.backlog = site.backlog - filled
            if len(site.lots) > 1 or len(site.stores) > 1:
                site.backlog = most(site.backlog, 0.0)
            self.books.post("sold", filled)

    def _survey(self) -> None:
        site, step = self.site, self.site.step
        if self.waits and step.short is not False:
            step.joining = step.unserved * site.read(self._share, step.short)
        if not is_zero(step.joining) or not is_zero(step.clearing):
            step.waiting = Path(step.span, site.backlog, step.joining - step.clearing)
            if not is_zero(step.clearing):
                step.watch((site, "backlog"), step.waiting, site.backlog > site.dust, site.dust)

    def _move(self) -> None:
        site, step = self.site, self.site.step
        if step.waiting is None:
            return
        end = step.waiting.end
        site.backlog = end if is_zero(step.clearing) else choose(end > site.dust / 10, end, np.float64(0))
        if not is_zero(step.clearing):
            self.books.flow("sold", step.span, step.clearing)
        if self.waits:
            self.books.flow("backlogged", step.span, step.joining)
