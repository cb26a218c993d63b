"""Checks a printed optimum by looking for a better policy in the warehouse."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.presentation.words import gap, number, policy_text
from analysis.search.abreast import shared
from analysis.search.plans import Plans, values_of
from analysis.search.scores import Columns, Scores
from analysis.search.smooth import search_smooth
from analysis.search.space import Space
from analysis.validation.claims import Claimed
from analysis.validation.figures import Figures, Reading, noise_of, own_lines
from analysis.validation.policies import Policies, joined, lane, one_lane, printed_range, roundings
from analysis.validation.views import Views
from twin.numerics.lanes import Array, ratio

from .finding import OPTIMUM, Finding, Verdict
from .stationary import check_minimum

# A better policy counts if it gains this share of the lines that it moves.
_NOTICED = 1e-4
_NEAR = (0.01, 0.03, 0.1, 0.3)
_PATH = 12


def check_optimum(views: Views) -> tuple[Verdict, list[Finding]]:
    if not views.claim.optimum:
        return Verdict(OPTIMUM, None, "The claim gives none."), []
    if not views.is_printed("optimum") or views.changed.keys() & views.claim.optimum:
        return Verdict(OPTIMUM, None, "It is for other values than these."), []
    decisions = views.on_paper.parts.decisions
    own = [name for name in views.claim.optimum if name not in decisions]
    if views.paper and (finding := check_minimum(views, views.printed_policy)):
        return Verdict(OPTIMUM, False, "It is not the least of the paper's own formula."), [finding]
    if own and (views.paper or len(own) == len(views.claim.optimum)):
        told = f"The warehouse has no decision {' or '.join(own)}, so its own policies cannot be compared."
        return Verdict(OPTIMUM, None, told), []
    verdicts = []
    for objective, key in _rankings(views):
        verdicts.append(_Contest(views, objective, key).judge())
        if verdicts[-1][0].holds:
            return verdicts[-1]
    verdict, findings = next((each for each in verdicts if not each[1]), verdicts[0])
    # A shipped paper's optimum that is the least of its formula is off only because that formula is.
    return verdict, [] if views.paper else findings


def _rankings(views: Views) -> list[tuple[str, str]]:
    """Each figure that the paper may have optimised. Its optimum holds if it is the best by any of them."""
    scenario, basis = views.on_paper, views.basis
    discounts = {"run.discount", "run.discount_rate"} & scenario.formulas.keys()
    fixed = "horizon.length" in scenario.formulas
    found = []
    for objective in views.objectives:
        if basis.per in ("time", "forever") or (basis.per == "horizon" and fixed):
            found.append((objective, "total" if objective == "cost" else "profit"))
        elif not basis.discounted:
            found.append((objective, f"{objective}_rate"))
        if discounts and not (fixed and found and basis.discounted):
            found.append((objective, f"annuity_{objective}"))
    return found


@dataclass
class _Contest:
    """The printed policy, with the benefit of its rounding, against the best that a search finds."""

    views: Views
    objective: str
    key: str

    def __post_init__(self) -> None:
        views = self.views
        self._sign = -1 if self.objective == "profit" else 1
        printed = views.claim.optimum
        decisions = {name: each for name, each in views.on_paper.parts.decisions.items() if name in printed}
        self._space = Space(decisions, views.values)
        self._printed = {name: np.array(printed[name], dtype=float) for name in decisions}

    def judge(self) -> tuple[Verdict, list[Finding]]:
        views, random = self.views, self.views.on_paper.is_random
        best = None if random else self._best()
        lanes = roundings(views)
        ours = joined({name: lanes[name] for name in self._printed}, *([self._rounded(best)] if best else []))
        count = len(next(iter(ours.values())))
        near = joined(self._neighbours(), *([self._towards(best)] if best else []))
        policies = joined(ours, near)
        reading = views.twin(policies)
        if self.key not in reading.figures:
            return Verdict(OPTIMUM, None, f"The run gives no {self.key}."), []
        scores = np.nan_to_num(self._sign * reading.figures[self.key], nan=np.inf, posinf=np.inf)
        here = int(scores[:count].argmin())
        if not np.isfinite(scores[here]):
            return self._infeasible(reading)
        path = scores[-_PATH:]
        rivals = np.where(self._allowed(policies), scores, np.inf)
        gains = scores[here] - rivals - self._slack(reading, here)
        if not (gains > 0).any():
            return Verdict(OPTIMUM, True, self._held(policies, reading, here, random)), []
        better = int(np.where(gains > 0, rivals, np.inf).argmin())
        ours_gives, it_gives = (float(reading.figures[self.key][at]) for at in (here, better))
        verb = "earns" if self.objective == "profit" else "costs"
        told = (
            f"In the warehouse it {verb} {number(ours_gives)}, and {policy_text(lane(policies, better))} "
            f"{verb} {number(it_gives)}, which is {gap(it_gives, ours_gives)} that."
        )
        beyond_a_ridge = (gains[:-_PATH] <= 0).all() and (path > scores[0]).any()
        if best and beyond_a_ridge and self._on_edge(best):
            # Many models turn degenerate far away, as where stocking nothing is cheapest.
            return Verdict(
                OPTIMUM, None, f"It is the best nearby, but not at the edge of the bounds. {told}"
            ), []
        kind = "maximum of profit" if self.objective == "profit" else "minimum of cost"
        message = f"The printed policy ({policy_text(views.printed_policy)}) is not the {kind}. {told}"
        measure = views.basis.measure(self.objective)
        numbers = {measure: ours_gives, f"nearby_{measure}": it_gives}
        return Verdict(OPTIMUM, False, told), [Finding("not-a-minimum", message, numbers)]

    def _best(self) -> dict[str, Any] | None:
        def scorer(columns: Columns) -> Scores:
            policies = {name: column.T for name, column in columns.items()}
            reading = self.views.twin(policies, lasting=True)
            reasons = np.where(self._claimed(policies), reading.reasons, "the claim is not made here")
            figures = reading.figures.get(self.key, np.full(len(reasons), np.nan))
            return Scores(self._sign * figures, reading.margins, reasons.astype(object))

        plans = Plans(self.views.on_paper, self._space)
        archive = plans.search(shared(scorer), 0) if plans else search_smooth(self._space, shared(scorer), 0)
        if not archive.feasible:
            return None
        return {name: column[..., 0] for name, column in plans.with_true_lengths(values_of(archive)).items()}

    def _claimed(self, policies: Policies) -> Array:
        """A paper that treats only some cases claims the best of those."""
        values, claimed = {**self.views.values, **policies}, self.views.published
        if not isinstance(claimed, Claimed):
            return np.array(True)
        return np.asarray(claimed.applies(values) & (claimed.branches(values) >= 0).all(axis=0))

    def _allowed(self, policies: Policies) -> Array:
        lists = {name: column.shape[1] for name, column in policies.items() if column.ndim > 1}
        inside = replace(self._space, lists=lists).contains({name: each.T for name, each in policies.items()})
        return np.asarray(inside & self._claimed(policies))

    def _rounded(self, best: dict[str, Any]) -> Policies:
        """What comes nearest to the best policy and would still be printed as the paper's is."""
        ranges, nearest = printed_range(self.views), dict(self._printed)
        for name, printed in self._printed.items():
            if best[name].shape == printed.shape:
                # A list of lengths may be printed to any scale.
                scale = ratio(printed.sum(), best[name].sum(), 1.0) if printed.ndim else 1.0
                nearest[name] = np.clip(best[name] * scale, *ranges[name])
        return one_lane(nearest)

    def _neighbours(self) -> Policies:
        lanes = []
        for name, value in self._printed.items():
            steps = (1, 2) if self._space.decisions[name].whole else np.multiply.outer(_NEAR, value)
            lanes += [
                one_lane(self._printed | {name: value + sign * step}) for step in steps for sign in (1, -1)
            ]
        return joined(*lanes)

    def _towards(self, best: dict[str, Any]) -> Policies:
        ends = joined(one_lane(self._printed), one_lane(best))
        path = {name: np.linspace(column[0], column[1], _PATH + 1)[1:] for name, column in ends.items()}
        return {
            name: np.round(row) if self._space.decisions[name].whole else row for name, row in path.items()
        }

    def _on_edge(self, policy: dict[str, Any]) -> bool:
        return any(
            np.isclose(policy[name], end, rtol=1e-3, atol=1e-9).any()
            for name, decision in self._space.decisions.items()
            for end in self._space.bounds(name, policy)
            if not decision.whole and not np.ndim(policy[name])
        )

    def _slack(self, reading: Reading, here: int) -> Array:
        """What a policy must gain to count. A line that no decision moves cannot hide a gain."""
        figures: Figures = reading.figures
        lines = np.array([*own_lines(figures).values()] or [figures["total"]])
        ours = np.abs(lines[:, here : here + 1])
        moved = np.abs(lines - lines[:, here : here + 1]) > 1e-7 * ours
        # The lines are on the claim's basis, and the figure that ranks may not be.
        total = abs(figures["total" if self.objective == "cost" else "profit"][here])
        scale = abs(figures[self.key][here]) / total if total else 1.0
        share = max(_NOTICED, 2 * self.views.claim.tolerance)
        slack = scale * (share * (ours * moved).sum(axis=0) + 1e-7 * ours.sum())
        if reading.groups:
            groups = np.array([group[self.key] for group in reading.groups])
            slack = 10 * slack + noise_of(groups - groups[:, here : here + 1])
        return np.asarray(slack)

    def _held(self, policies: Policies, reading: Reading, here: int, random: bool) -> str:
        better = "earns more" if self.objective == "profit" else "costs less"
        if random:
            return f"No policy nearby {better}, as far as the noise lets one tell."
        told = f"No policy within the bounds {better}."
        figures = reading.figures[self.key]
        if not abs(figures[0] - figures[here]) <= 0.01 * abs(figures[here]):
            told += f" Its last digits matter: it was read as {policy_text(lane(policies, here), 9)}."
        return told

    def _infeasible(self, reading: Reading) -> tuple[Verdict, list[Finding]]:
        told = f"It cannot be run: {reading.reasons[0]}."
        if not reading.scored[0]:
            return Verdict(OPTIMUM, None, told), []
        policy = policy_text(self.views.printed_policy)
        message = f"The printed policy ({policy}) is not feasible: {reading.reasons[0]}."
        return Verdict(OPTIMUM, False, told), [Finding("not-a-minimum", message)]
