"""The terms agreed for one lot, and the simple interest that follows from them. Times are the lot's age."""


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
        self.cash_discount = self.unit_value * sum(
            share * value(entry.get("discount", 0))
            for (share, _), entry in zip(self.payments, entries, strict=True)
        )
        self.dates = sorted({due for _, due in self.payments} | {after for after, _ in self.tiers})

    def advance(self):
        """What it costs to finance a unit's advances until delivery."""
        rate = self.tiers[0][1] if self.tiers else 0.0
        return self.unit_value * rate * sum(share * max(-due, 0) for share, due in self.payments)

    def financing(self, age):
        """What a unit whose money has not come costs for a unit of time."""
        rates = [rate for after, rate in self.tiers if age > after]
        paid = sum(share for share, due in self.payments if age > due)
        return self.unit_value * paid * rates[-1] if rates else 0.0

    def earned(self, age):
        """What the takings of a unit sold at this age earn until the lot is paid for."""
        return self.earning * sum(
            share * part * max(due - age - delay, 0)
            for share, due in self.payments
            for part, delay in self.customers
        )

    def awaited(self, age):
        """What it costs to finance a unit sold at this age until its customers pay."""
        total = 0.0
        for part, delay in self.customers:
            start = age
            for end in [*(date for date in self.dates if age < date < age + delay), age + delay]:
                total += part * self.financing((start + end) / 2) * (end - start)
                start = end
        return total
