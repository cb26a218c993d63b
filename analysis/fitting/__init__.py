"""A twin's demand, decay, growth and learning, fitted to a user's own records."""

from analysis.fitting.curves import CurveFit
from analysis.fitting.decay import DECAY_MODELS, fit_decay
from analysis.fitting.demand import TRENDS, DemandFit, KnownDays, fit_demand
from analysis.fitting.growth import GROWTH_MODELS, fit_growth
from analysis.fitting.learning import LEARNING_MODELS, fit_learning

__all__ = [
    "DECAY_MODELS",
    "GROWTH_MODELS",
    "LEARNING_MODELS",
    "TRENDS",
    "CurveFit",
    "DemandFit",
    "KnownDays",
    "fit_decay",
    "fit_demand",
    "fit_growth",
    "fit_learning",
]
