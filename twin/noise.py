"""Draws the demand of a stretch of time, given its mean."""

import numpy as np

from .numerics import draws
from .numerics.faults import Faults
from .numerics.lanes import Array, Lanes, Values, ratio
from .numerics.streams import Stream
from .scenario.schema import Noise


class DemandNoise:
    """Variance grows in step with time, so a period's does not depend on how it is cut into ticks.

    A `divisible` distribution is drawn tick by tick, since its pieces add up to the same distribution.
    The others are drawn once a period or delivery interval.
    """

    def __init__(self, noise: Noise, stream: Stream, faults: Faults) -> None:
        self._noise, self._stream, self._faults = noise, stream, faults
        self.divisible = noise.distribution not in ("normal", "history") and not noise.whole
        self._values = np.array(noise.values)
        self._mean_value = float(self._values @ noise.weights)

    def draw(self, mean: Lanes, duration: Lanes, values: Values) -> Array:
        variance = self._variance(mean, duration, values)
        if isinstance(mean, np.ndarray) and mean.size == 1:
            mean = mean.flat[0]
        if isinstance(variance, np.ndarray) and variance.size == 1:
            variance = variance.flat[0]
        if isinstance(mean, np.ndarray) or isinstance(variance, np.ndarray):
            return self._sample(mean, variance, by_lane=True)
        return self._stream.to_lanes(self._sample(mean, variance, by_lane=False))

    def _variance(self, mean: Lanes, duration: Lanes, values: Values) -> Lanes:
        noise = self._noise
        if noise.distribution in ("poisson", "compound-poisson"):
            return mean
        rate = ratio(mean, duration)[()]
        if noise.distribution == "history":
            sd = rate * self._values.std() / self._mean_value
        else:
            sd = noise.sd(values, expected=rate)
            self._faults.check(sd, "demand.noise.sd", noise.sd.text)
        if noise.distribution == "negative-binomial":
            cause = "a negative binomial needs a variance no smaller than its mean"
            self._faults.mark(sd**2 < rate * (1 - 1e-9), "demand.noise.sd", cause, sd=sd, mean=rate)
        return sd**2 * duration * (mean > 0)

    def _sample(self, mean: Lanes, variance: Lanes, by_lane: bool) -> Array:
        noise, stream = self._noise, self._stream

        def uniform() -> Array:
            return stream.to_lanes(stream.next()) if by_lane else stream.next()

        match noise.distribution:
            case "poisson":
                return draws.whole_quantile(draws.poisson_cumulative, mean, mean, uniform())
            case "compound-poisson":
                # Customers of each size come as a Poisson stream of their own.
                counts = (mean / self._mean_value * chance for chance in noise.weights)
                each = [draws.whole_quantile(draws.poisson_cumulative, n, n, uniform()) for n in counts]
                return np.asarray(self._values @ np.array(each))
            case "negative-binomial":
                return draws.whole_quantile(draws.negative_binomial_cumulative, mean, variance, uniform())
            case "gamma" if noise.whole:
                return draws.whole_quantile(draws.rounded_gamma_cumulative, mean, variance, uniform())
            case "gamma":
                return draws.gamma_quantile(mean, variance, uniform())
            case "normal":
                drawn = draws.normal_quantile(mean, variance, uniform())
                return np.round(drawn) if noise.whole else drawn
        picked = self._values[(uniform() * len(self._values)).astype(int)]
        score = ratio(picked - self._mean_value, self._values.std())
        return np.asarray(np.maximum(mean + score * np.sqrt(variance), 0.0))
