"""What the policies have in common."""

import numpy as np

from twin.mechanisms.holding import Holding
from twin.mechanisms.shelf import Shelf
from twin.mechanisms.supply import Link
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, least, most
from twin.stock.site import Policy, Site


class Orderer(Policy):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        site.policy = self
        self.link, self.shelf = site.get(Link), site.get(Shelf)

    def connect(self) -> None:
        self._holdings = [store.get(Holding) for store in self.site.stores]

    def per_unit(self) -> Lanes:
        """The units of its supplier's that go into one of this site's."""
        maker = self.link.maker
        return self.site.value(maker.table.per_unit) if maker else 1.0

    def open_with(self, net: Lanes) -> None:
        """Stock that was paid for and screened before the run. Below zero, a backlog."""
        site, stock = self.site, most(net, 0.0)
        site.put(stock, stock, delivered=False)
        if self._holdings[0].sells and anywhere(net < 0):
            site.backlog = most(-net, 0.0)

    def next_arrival(self) -> Lanes:
        first: Lanes = np.inf
        for order in self.link.orders:
            first = least(first, choose(order.units > 0, order.due, np.inf))
        return first

    def close(self, counted: Mask, judged: Mask) -> None:
        """Count the stock in some lanes, and judge the service in those that have a chance to order next."""
        for holding in self._holdings:
            holding.count(counted)
        self._holdings[0].judge_service(judged)
