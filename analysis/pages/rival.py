"""A paper's printed policy against the best on equal terms: the same data, and service that is no worse."""

from dataclasses import dataclass

from analysis.optimization.best_policy import best_policy
from analysis.optimization.goal import Goal
from analysis.optimization.optimum import Optimum, costed
from analysis.presentation.words import number, outcome_text
from analysis.validation.views import Views
from twin import InputError, Result, Scenario
from twin.run.settings import settings_for

# A lot or a run that the paper fixes is searched within this factor of its printed size.
_REACH = 4.0


@dataclass(frozen=True)
class Rival:
    printed: Result
    best: Optimum

    @property
    def saving(self) -> float:
        """In the objective's own unit, whether that is a cost or a profit."""
        gain = self.best.value - self.printed.measures[self.best.measure]
        return gain if "profit" in self.best.measure else -gain

    @property
    def is_no_worse(self) -> bool:
        return self.saving >= -1e-7 * abs(self.best.value)

    @property
    def saving_text(self) -> str:
        """Nothing, if the printed policy is the best but for its rounding."""
        printed = abs(self.printed.measures[self.best.measure])
        if self.saving <= 1e-5 * printed:
            return "nothing"
        return number(self.saving, 3) + (f" ({number(100 * self.saving / printed, 2)}%)" if printed else "")

    @property
    def sentence(self) -> str:
        start, best = "On the same data, and serving at least as much,", self.best
        if self.saving_text == "nothing" or not best.result:
            return f"{start} no better policy was found."
        objective, verb = ("profit", "gains") if "profit" in best.measure else ("cost", "saves")
        outcome = outcome_text(f"{start} the best policy", best.policy, best.result, objective)
        return f"{outcome} That {verb} {self.saving_text}."


def rival_of(scenario: Scenario, printed: Result, best: Optimum) -> Rival:
    """`printed` is the run of the printed policy, and `best` the scenario's optimum at any service.

    The twin sizes lots to last, and so may serve far more than a printed lot does. If that leaves no
    policy as good as the printed one, the lots that the paper fixes are searched as well.
    """
    views, rival = Views(scenario), Rival(printed, best)
    serves = (best.fill_rate or 0.0) >= printed.fill_rate - 1e-9
    searched = serves and not views.claim.data
    if searched and rival.is_no_worse:
        return rival
    freed, lots = views.on_paper, {}
    for key, formula in views.claim.run.items():
        name = formula.text if formula.text in views.values else key.removeprefix("cycle.").replace(".", "_")
        size = float(formula(views.values))
        bounds = {"min": size / _REACH, "max": size * _REACH}
        # Named in the claim, they run to the letter, as the printed ones do.
        lots[key] = name
        freed = freed.set(
            {f"parameters.{name}": size, f"decisions.{name}": bounds, key: name, "claim.run": lots}
        )

    def among(policies: Scenario) -> Rival:
        goal = Goal(objective=best.goal.objective, min_fill_rate=min(printed.fill_rate, 1.0))
        settings = settings_for(policies)
        return Rival(printed, costed(policies, goal, settings, best_policy(policies, goal, settings).policy))

    if lots and not searched:
        try:
            if (rival := among(views.on_paper)).is_no_worse:
                return rival
        except InputError:
            pass
    return among(freed)
