"""The terms agreed for one lot, and the simple interest that follows from them. Times are the lot's age."""

from itertools import pairwise


def _schedule(entries, value):
    shares = [value(entry["share"]) for entry in entries[:-1]]
    shares.append(1 - sum(shares))
    return [(share, value(entry.get("due", 0))) for share, entry in zip(shares, entries, strict=True)]


class Terms:
    def __init__(self, table, values, lot):
        def value(formula):
            return values(formula, lot=lot)

        entries = table.get("payments") or [{"due": table["due"]}]
        self.payments = _schedule(entries, value)
        self.customers = _schedule(table.get("customers", [{"due": 0}]), value)
        self.tiers = [(value(tier["after"]), value(tier["rate"])) for tier in table.get("tiers", [])]
        self.unit_value = value(table.get("unit_value", 0))
        self.earning = value(table.get("sale_price", 0)) * value(table.get("earn_rate", 0))
        self.backlog_earns = value(table.get("backlog_earns", 0))
        self.discounts = [value(entry.get("discount", 0)) for entry in entries]
        self.dates = sorted({due for _, due in self.payments} | {after for after, _ in self.tiers})

    def instalments(self):
        """For one unit: what each payment comes to, what its discount saves, and when it is due."""
        for (share, due), discount in zip(self.payments, self.discounts, strict=True):
            yield self.unit_value * share * (1 - discount), self.unit_value * share * discount, due

    def financing(self, age):
        """What a unit whose money has not come costs for a unit of time."""
        rates = [rate for after, rate in self.tiers if age > after]
        return sum(money for money, _, due in self.instalments() if age > due) * rates[-1] if rates else 0.0

    # Each of these gives, for one unit, rates of interest and the ages between which they run.

    def advances(self):
        return [(money * self.tiers[0][1], due, 0) for money, _, due in self.instalments() if self.tiers]

    def earned(self, age):
        """The takings of a sale at this age earn until the lot is paid for."""
        return [
            (self.earning * share * part, age + delay, due)
            for share, due in self.payments
            for part, delay in self.customers
        ]

    def awaited(self, age):
        """A unit sold at this age is financed until its customers pay."""
        for part, delay in self.customers:
            edges = [age, *(date for date in self.dates if age < date < age + delay), age + delay]
            for start, end in pairwise(edges) if delay else ():
                yield part * self.financing((start + end) / 2), start, end
