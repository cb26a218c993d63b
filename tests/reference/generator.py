"""Makes up scenarios from all the parts and sites.

Every number is a parameter that knows its dimensions, so a scenario can be put into other units. Values are
often round, so that deliveries, expiries and due dates fall on one instant.
"""

from copy import deepcopy

from hypothesis import strategies as st

EVENTS = ["order", "shipment", "run", "raw_order"]
LEVELS = ["held", "waiting", "defective_held", "in_transit", "plant_held", "raw_held"]
PURCHASES = ["bought", "shipped", "produced"]


def sites_of(document):
    return list(document["sites"].values()) if "sites" in document else [document]


class Draft:
    """A scenario as TOML tables in `document`, drawn from `random`."""

    def __init__(self, random):
        self.random = random
        self.parameters, self.dimensions = {}, {}
        self.document = {"format": 1, "parameters": self.parameters}
        # Whether formulas may follow the calendar or the cycle's number.
        self.dated = True
        self.shape = ""
        self.noisy = None  # the latest copy with noise added

    def rescaled(self, time=1.0, goods=1.0):
        """The same scenario, with every time and every amount of goods multiplied by these."""
        parameters = dict(self.parameters)
        for name, (in_time, in_goods) in self.dimensions.items():
            factor, value = time**in_time * goods**in_goods, parameters[name]
            parameters[name] = (
                [each * factor for each in value] if isinstance(value, list) else value * factor
            )
        document = deepcopy(self.document) | {"parameters": parameters}
        for site in sites_of(document):
            if "day" in site.get("demand", {}):
                site["demand"]["day"] *= time
        return document

    def chance(self, percent):
        return self.random.randint(1, 100) > 100 - percent

    def pick(self, *choices):
        return choices[self.random.randint(0, len(choices) - 1)]

    def number(self, *choices, time=0, goods=0):
        name = f"x{len(self.parameters)}"
        self.parameters[name], self.dimensions[name] = self.pick(*choices), (time, goods)
        return name

    def time(self, *choices):
        return self.number(*choices, time=1)

    def units(self, *choices):
        return self.number(*choices, goods=1)

    def rate(self, *choices):
        return self.number(*choices, time=-1)

    def flow(self, *choices):
        return self.number(*choices, time=-1, goods=1)

    def curve(self, level, *more):
        """A formula in t that starts at `level`, or one of `more`."""
        shapes = [
            lambda: level,
            lambda: level,
            lambda: level,
            lambda: f"{level} * (1 + {self.rate(0.05, 0.13)} * t)",
            lambda: f"{level} * exp(-{self.rate(0.03, 0.1)} * t)",
            lambda: f"{level} * (1 + 0.3 * sin({self.rate(1, 4.3)} * t))",
            lambda: f"{level} * where(t < {self.time(0.25, 0.5, 0.63, 1, 2.4)}, 1, {self.pick(0.6, 1.3)})",
            lambda: f"{level} * (1 + {self.rate(0.2, 0.4)} * min(t, {self.time(0.3, 0.5, 1.7)}))",
        ]
        return self.pick(*shapes, *more)()

    # The parts

    def demand(self, cyclic, steady=False):
        level = self.flow(10, 8, 12.7)
        if self.dated and self.chance(8):
            level = f"{level} * (1 + 0.03 * j)"
        elif self.dated and self.chance(20):
            # Demand that jumps about as noise does, though both simulators know it.
            level = f"{level} * {self.number([self.pick(0.3, 0.7, 1, 1.4, 2.2) for _ in range(24)])}"
        table = {"rate": self.curve(level, lambda: f"{level} + {self.rate(0.1, 0.3)} * I")}
        if not self.dated:
            table["clock"] = "cycle"
        elif self.chance(25):
            table["clock"] = "calendar" if cyclic else "cycle"
        if not cyclic and self.chance(30):
            table["arrives"] = "at-once"
        if self.dated and not steady and self.chance(10):
            table["weekdays"] = [1, 0.5, 1.2, 0.8, 1.5, self.pick(2, 0), 1]
            table["first_weekday"] = self.pick("monday", "thursday")
            table["day"] = self.pick(1, 0.5, 0.3)
        return table

    def backlog(self, cyclic):
        shares = [lambda: 1, lambda: self.number(0.5, 0.8), lambda: f"exp(-{self.rate(0.3, 1)} * t)"]
        if cyclic:
            shares.append(lambda: f"1 / (1 + {self.rate(0.8, 2)} * wait)")
        return {"share": self.pick(*shares)()}

    def hazard(self, level, fresh):
        def weibull():
            return f"{level} * (t / {self.time(1, 2)}) ** {self.pick(0.2, 1.5, -0.3)}"

        table = {"rate": self.curve(level, weibull, lambda: f"{level} * t / {self.time(1, 2)}")}
        if self.chance(60):
            table["clock"] = self.pick("age", "age", "cycle", *(["calendar"] if self.dated else []))
        if fresh and self.chance(30):
            table["fresh"] = self.time(0.2, 0.5, 0.77, 1, 1.3)
        return table

    def screening(self, size):
        table = {"rate": self.curve(self.flow(*(size * each for each in (40, 60, 27, 113))))}
        table["defect_share"] = self.number(0.1, 0.2, 0.04)
        if self.chance(35):
            table |= {"false_alarm": self.number(0.05, 0.02, 0), "miss": self.number(0.1, 0.3, 0)}
        return table

    def production(self, size, phased):
        def rate():
            return self.curve(self.flow(*(size * each for each in (40, 30, 57))))

        table = {"rate": rate()}
        if phased and self.chance(25):
            later = {"rate": rate(), "demand_factor": self.number(1, 1.2)}
            table = {"phases": [{"rate": rate(), "until": self.time(0.1, 0.17, 0.3)}, later]}
        if self.chance(30):
            table["defect_share"] = self.curve(self.number(0.05, 0.2))
        if self.chance(25):
            table["drift"] = {"rate": self.rate(0.5, 3), "share": self.number(0.1, 0.3)}
        return table

    def credit(self):
        due = self.time(0.5, 0.2, 0.73, 1, 1.2, 2.5, 0)
        table = {"sale_price": self.number(10, goods=-1), "earn_rate": self.rate(0.1, 0.07)}
        table["unit_value"] = self.number(5, 8, goods=-1)
        table["tiers"] = [{"after": due if self.chance(70) else 0, "rate": self.rate(0.2, 0.15)}]
        if self.chance(35):
            table["tiers"].append({"after": f"{due} + {self.time(0.2, 0.5, 1)}", "rate": self.rate(0.3, 0.4)})
        if self.chance(30):
            early = {"share": self.number(0.2, 0.4), "due": self.time(-0.3, -1, 0)}
            cash = {"share": self.number(0.3, 0.1), "due": 0, "discount": self.number(0.02, 0.1)}
            table["payments"] = [*self.pick([early], [cash], [early, cash]), {"due": due}]
        elif self.chance(15):
            table["due"] = f"{due} * where(lot >= {self.units(9.37, 17.3)}, 1, 0.5)"
        else:
            table["due"] = due
        if self.chance(25):
            later = {"due": self.time(0.1, 0.5, 1.4)}
            table["customers"] = [{"share": self.number(0.4, 0), "due": 0}, later]
        if self.chance(25):
            table["backlog_earns"] = 1
        return table

    def keeping(self, site):
        """What acts on any stock: spoilage, growth, expiry and the order of issue."""
        stock = site.setdefault("stock", {})
        if self.chance(45):
            site["deterioration"] = self.hazard(self.rate(0.1, 0.3, 0.05), fresh=True)
        if self.chance(15):
            site["amelioration"] = self.hazard(self.rate(0.04, 0.15), fresh=False)
        if self.chance(25):
            stock["shelf_life"] = self.time(2, 3, 1.6, 2.35, *([] if "production" in site else [1, 0.7]))
        if self.chance(30):
            stock["issue"] = "lifo"

    def supply(self, site):
        table = site.setdefault("supply", {})
        if self.chance(50):
            table["lead_time"] = self.time(1, 2, 0.5, 0.3, 1.45)
            if "production" not in site and self.chance(25):
                table["spoilage"] = self.curve(self.rate(0.05, 0.2))

    def review(self, period, size):
        top = self.units(*(size * each for each in (30, 40, 23.3, 14, 55)))
        point = self.units(*(size * each for each in (10, 12.4, 5, 0)))
        table = self.pick(
            {"up_to": top},
            {"reorder_at": point, "up_to": top},
            {"reorder_below": point, "up_to": top},
            {self.pick("reorder_at", "reorder_below"): point, "quantity": f"{top} / 2"},
        )
        if self.chance(20):
            table["every"] = self.pick(2, 3)
        if self.chance(15):
            table["most"] = self.units(*(size * each for each in (12, 17.7, 9)))
        if self.chance(15):
            table["pack"] = self.units(*(size * each for each in (1, 2.5, 6)))
            table["rounding"] = self.pick("up", "down", "nearest")
        if self.chance(10):
            table[self.pick("least", "standing")] = self.units(3 * size, 7.3 * size)
        return table | {"period": period}

    def cycle(self, site, length):
        """A policy for a site that sells. Some leave a shortage, and so may add a backlog."""
        table, makes = {"length": length}, "production" in site
        kind = self.pick("plain", "plain", "short", "short", "safety", "safety", "fixed", "late")
        # Below a supplier, a fixed lot that closes in slowly on its level would take most of the time.
        kind = "plain" if kind == "fixed" and self.has_suppliers() and self.chance(60) else kind
        if kind == "short":
            table["lasts_until"] = f"{self.number(0.8, 0.6, 0.75)} * {self.pick(length, 'length')}"
        elif kind == "safety":
            table["safety_stock"] = self.units(4, 1.5, 13)
        elif kind == "late":
            table["arrives_at"] = f"{self.number(0.2, 0.25, 0.37)} * {length}"
        elif kind == "fixed" and makes:
            table["run_time"] = f"{self.number(0.15, 0.2, 0.33)} * {length}"
        elif kind == "fixed":
            table["lot"] = f"{self.flow(6, 9, 11.3)} * {length}"
        return table

    def prices(self, site, *more):
        """A line for each activity that the site can have."""
        activities = ["held", "held_at_close", "spoiled", "time", *more]
        for table, brought in {
            "demand": ["lost"],
            "backlog": ["backlogged", "waiting", "waiting_at_close"],
            "amelioration": ["grown"],
            "screening": ["screened", "defective", "defective_held", "discarded"],
            "production": ["run", "produced", "reworked"],
        }.items():
            activities += brought if table in site else []
        activities += ["expired"] if "shelf_life" in site.get("stock", {}) else []
        activities += ["false_alarm", "returned"] if "miss" in site.get("screening", {}) else []
        activities += ["in_transit"] if "lead_time" in site.get("supply", {}) else []
        site["costs"] = {name: {"price": self.price(name), "per": name} for name in activities}
        if "demand" in site:
            site["costs"]["lost"]["forgone"] = self.chance(30)
            site["revenue"] = {"sales": {"price": self.price("sold"), "per": "sold"}}

    def price(self, activity):
        time = -(activity in LEVELS or activity == "time")
        price = self.number(1, 2, time=time, goods=-(activity not in [*EVENTS, "time"]))
        if activity in ("held", "waiting", "sold", "spoiled") and self.chance(10):
            return self.curve(price)
        if activity in PURCHASES and self.chance(15):
            return f"{price} * where(lot >= {self.units(9.37, 17.3)}, 0.8, 1)"
        if self.dated and self.chance(3):
            return f"{price} * (1 + {self.pick('0.1 * j', self.rate(0.1) + ' * date')})"
        return price

    def site(self, cyclic, size=1, sells=True, may_make=True):
        site = {}
        if may_make and self.chance(30):
            site["production"] = self.production(size, phased=cyclic)
        if sells:
            site["demand"] = self.demand(cyclic, steady=cyclic and "production" in site)
            if self.chance(50):
                site["backlog"] = self.backlog(cyclic)
        if self.chance(25):
            site["screening"] = self.screening(size)
        if self.chance(35):
            site["credit"] = self.credit()
        self.keeping(site)
        self.supply(site)
        return site

    # Whole scenarios

    def one_store(self, cyclic):
        self.dated = self.chance(35 if cyclic else 70)
        site, length = self.site(cyclic), self.time(1, 1, 0.5, 1.37, 2 if cyclic else 0.8)
        makes = "production" in site
        bought = [] if makes else ["order", "bought"]
        if not cyclic:
            site["review"] = self.review(length, 1)
        elif makes and self.chance(40):
            bought = self.shipments(site, length)
        else:
            site["cycle"] = self.cycle(site, length)
        if cyclic and makes and self.chance(40):
            site["raw_material"] = {"per_unit": self.number(1, 2.5)}
            if self.chance(50):
                site["raw_material"]["spoilage"] = self.curve(self.rate(0.1, 0.4))
            bought += ["raw_order", "raw_bought", "raw_held"]
        if "shipment" not in site:
            if cyclic and makes:
                del site["supply"]
            if self.chance(15 if cyclic else 50):
                site["stock"]["opening"] = self.units(0, 7, 25, *([-3] if "backlog" in site else []))
            if not makes and self.chance(10):
                site["stock"]["capacity"] = self.units(25, 31.5)
        self.prices(site, *bought)
        self.document |= site
        self.run(cyclic)
        if cyclic and "shipment" not in site:
            self.cycle_lengths(site["cycle"], length)
        if self.dated and self.chance(40):
            self.learning()

    def shipments(self, site, length):
        deliveries = self.pick(2, 1, 3)
        site["shipment"] = {"deliveries": deliveries}
        if self.chance(50):
            site["shipment"]["spoilage"] = self.curve(self.rate(0.1, 0.2))
        if not self.dated and self.chance(50):
            site["shipment"]["first"] = "ready"
        for phase in site["production"].get("phases", []):
            phase.pop("demand_factor", None)
        site["cycle"] = {"length": length}
        if self.chance(40):
            site["cycle"]["lasts_until"] = f"{self.number(0.8, 0.6)} * {length} / {deliveries}"
        elif self.chance(30):
            site["cycle"]["safety_stock"] = self.units(4, 1.5)
        return ["shipment", "shipped", "plant_held"]

    def cycle_lengths(self, cycle, length):
        """Perhaps a horizon to fill, or a length that follows from a fixed lot."""
        if self.chance(15):
            self.document["horizon"] = {"length": f"3 * {length}", "cycles": 3}
            self.document["run"].pop("cycles")
            self.document["run"].pop("warm_up", None)
            if len(cycle) == 1:
                cycle["length"] = self.number([1.2, 1, 0.7], [1, 2])
        elif (
            ("lot" in cycle or "run_time" in cycle)
            and self.chance(50)
            and "raw_material" not in self.document
        ):
            del cycle["length"]
            cycle["safety_stock"] = self.units(0, 2, *([-1.5] if "backlog" in self.document else []))

    def learning(self):
        """One of demand, the rates and the prices falls or rises towards a limit."""
        tables = [
            self.document.get(table, {}) for table in ("demand", "deterioration", "screening", "production")
        ]
        formulas = [table["rate"] for table in tables if "rate" in table]
        name = self.pick(*formulas, self.document["costs"]["held"]["price"]).split()[0]
        curve = self.pick(
            {"curve": "exponential", "rate": 0.5},
            {"curve": "logistic", "rate": 0.9, "offset": 5},
            *([] if "shipment" in self.document else [{"curve": "wright", "exponent": 0.32}]),
        )
        curve |= {"limit": f"{self.pick(0.8, 1.3)} * {name}", "forgetting": self.pick(0, 0, 0.2)}
        self.document["learning"] = {name: curve}

    def network(self, cyclic):
        """A chain or a tree of up to three levels, or a store with an overflow."""
        self.dated = not cyclic and self.chance(50)
        self.document["sites"] = {}
        self.add_site("outside", self.pick(1, 1, 2, 0), cyclic, self.time(1, 0.5, 0.8))
        self.run(cyclic)

    def add_site(self, supplier, levels, cyclic, interval):
        """Add a site and the `levels` below it. Returns its cycle in intervals, and its count of shops."""
        sites = self.document["sites"]
        name = f"{['shop', 'depot', 'works'][levels]}{len(sites)}"
        site = sites[name] = {}
        below = [
            self.add_site(name, levels - 1, cyclic, interval)
            for _ in range(self.pick(1, 1, 1 if cyclic and levels > 1 else 2) if levels else 0)
        ]
        sells = not levels or self.chance(15)
        size = sum(shops for _, shops in below) + sells
        makes = supplier == "outside" or (cyclic and self.chance(40))
        makes = makes and not any("production" in each for each in sites.values())
        site |= self.site(cyclic, 2 * size if levels else 1, sells, may_make=makes and not (levels and sells))
        site["supply"]["from"] = supplier
        if cyclic and levels and sells:
            site.pop("screening", None)
        multiple = max([each for each, _ in below], default=1) * self.pick(1, 1, 2)
        if not cyclic:
            site["review"] = self.review(interval, size)
            if levels and self.chance(40):
                site["review"]["position"] = "echelon"
            if levels:
                site["stock"]["sharing"] = self.pick("first-come", "proportional", "priority")
            if self.chance(70):
                site["stock"]["opening"] = self.units(0, 7 * size, 25 * size)
        elif levels:
            site["cycle"] = {"length": f"{multiple} * {interval}"}
            site["stock"].pop("shelf_life", None)
            if "production" not in site and "screening" not in site and self.chance(20):
                site["cycle"]["safety_stock"] = self.units(4, 13)
        else:
            site["cycle"] = self.cycle(site, f"({multiple} * {interval})")
        if "production" in site and supplier != "outside":
            site["production"]["per_unit"] = self.number(1, 2)
        if "production" in site and cyclic:
            site["supply"].pop("lead_time", None)
        if not levels and self.chance(20 if supplier != "outside" else 90):
            site["stock"]["capacity"] = self.units(6, 9.5, 20)
            site["stock"] |= {"overflow": f"{name}_rented", "overflow_sold": self.pick("first", "last")}
            rented = sites[f"{name}_rented"] = {}
            if self.chance(60):
                rented["deterioration"] = self.hazard(self.rate(0.05, 0.2), fresh=True)
            self.prices(rented)
        elif not levels and self.chance(30):
            site["count"] = self.pick(2, 3)
            size *= site["count"]
        bought = [] if "production" in site else ["order", "bought"]
        bought += ["shipment", "shipped"] if bought and supplier != "outside" else []
        self.prices(site, *bought, *(["dispatched"] if levels else []))
        return multiple, size

    def has_suppliers(self):
        return any(site.startswith("depot") for site in self.document.get("sites", {}))

    def run(self, cyclic):
        run = {"cycles": self.pick(1, 2, 3)} if cyclic else {"periods": self.pick(6, 9, 12, 24), "warm_up": 0}
        # Which cycle a supplier's postings before time 0 belong to is a convention, and left to the twin.
        ahead = cyclic and (self.has_suppliers() or "first" in self.document.get("shipment", {}))
        if cyclic and self.chance(10):
            run["warm_up"] = 2
        if self.chance(8):
            run["discount"] = f"exp(-{self.rate(0.1, 0.02)})"
        elif not ahead and self.chance(20):
            run["discount_rate"] = self.rate(0.1, 0.3, -0.05)
        if not ahead and self.chance(7):
            run["inflation"] = self.rate(0.05, 0.12)
        self.document["run"] = run
        if self.chance(15):
            sources = [{"amount": self.price(name), "per": name} for name in ("held", "sold", "spoiled")]
            account = {"from": sources}
            if self.chance(70):
                account |= {"price": self.number(0.2, 1), "cap": self.rate(0, 15, 300)}
                account |= {"sell_price": 0} if self.chance(30) else {}
            self.document["accounts"] = {"emissions": account}


def draft(random, cyclic=None, network=None):
    made = Draft(random)
    cyclic = made.chance(50) if cyclic is None else cyclic
    # A cyclic network takes as long as twenty single stores.
    network = made.chance(8 if cyclic else 25) if network is None else network
    made.shape = f"{'networks' if network else 'one store'} under {'a cycle' if cyclic else 'review'}"
    (made.network if network else made.one_store)(cyclic)
    return made


def drafts(cyclic=None, network=None):
    """Hypothesis's own draws favour the simplest choices, and would seldom make several parts meet."""
    return st.randoms(use_true_random=True).map(lambda random: draft(random, cyclic, network))
