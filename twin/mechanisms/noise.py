"""Draws the demand of a stretch of time, given its mean."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from twin.language.draw import check_chances
from twin.language.formula import Formula, Range
from twin.language.tables import ZERO, Amounts, Number, Table, term
from twin.numerics import draws
from twin.numerics.lanes import Array, Lanes, Mask, divide, least, single
from twin.numerics.streams import offspring
from twin.stock.site import Site

# A stretch of more units of time than this is drawn as this many, each a little longer.
_MOST_RESAMPLED = 1000


class Noise(Table):
    distribution: Literal["poisson", "compound-poisson", "negative-binomial", "gamma", "normal", "history"]
    sd: Annotated[Formula, term(Range(uses="expected"))] = ZERO
    whole: bool = False
    values: Amounts = [1.0]
    chances: list[Number] | None = None

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs, may = {
            "poisson": ("", ""),
            "compound-poisson": ("values", "chances"),
            "history": ("values", ""),
            "negative-binomial": ("sd", ""),
        }.get(self.distribution, ("sd", "whole"))
        keys = {"sd", "whole", "values", "chances"}
        self._takes(self.distribution, set(needs.split()), set(may.split()), keys)
        check_chances(self.values, self.chances)
        if not sum(size * chance for size, chance in zip(self.values, self.weights, strict=True)):
            raise ValueError("values cannot all be zero")
        return self

    @property
    def weights(self) -> list[float]:
        chances = self.chances or [1.0] * len(self.values)
        total = sum(chances)
        return [chance / total for chance in chances]

    @property
    def divisible(self) -> bool:
        """Whether its pieces add up to the same distribution, so that it can be drawn tick by tick."""
        return self.distribution not in ("normal", "history") and not self.whole


class Sampler:
    """Variance grows in step with time, so a period's does not depend on how it is cut into ticks."""

    def __init__(self, noise: Noise, site: Site) -> None:
        self.noise, self._site = noise, site
        self._source = site.world.source("demand", site.number)
        self._values = np.array(noise.values)
        self._mean_value = float(self._values @ noise.weights)
        self._counts = noise.distribution in ("poisson", "compound-poisson")
        self._ahead: tuple[float, Array, Array] | None = None
        self._last_mean: Lanes = np.nan
        self._true_means: dict[tuple[Lanes, Lanes], Lanes] = {}

    def draw(self, mean: Lanes, duration: Lanes, lanes: Mask | None = None) -> Lanes:
        """All lanes draw together, unless `lanes` says which do."""
        site, source = self._site, self._source
        mean, duration = single(mean), single(duration)
        variance = mean if self._counts else single(self._variance(mean, duration))
        if self.noise.whole or self.noise.distribution == "normal":
            site.books.post("noise_mean", mean)
            site.books.post("noise_moved", self._true_mean(mean, variance))
        if lanes is not None:
            return self._sample(
                mean, variance, duration, lambda: site.world.uniform(f"demand {site.number}", lanes)
            )
        if any(isinstance(each, np.ndarray) for each in (mean, variance, duration)):
            return self._sample(mean, variance, duration, lambda: source.to_lanes(source.next()))
        if self.noise.distribution == "poisson":
            return single(source.to_lanes(self._poisson(float(mean))))
        return single(source.to_lanes(self._sample(mean, variance, duration, source.next)))

    def _true_mean(self, mean: Lanes, variance: Lanes) -> Lanes:
        """The mean of what is drawn, once it is cut at zero or rounded."""
        steady = not isinstance(mean, np.ndarray) and not isinstance(variance, np.ndarray)
        if steady and (mean, variance) in self._true_means:
            return self._true_means[mean, variance]
        normal = self.noise.distribution == "normal"
        true = draws.cut_normal_mean(mean, variance) if normal else mean
        if self.noise.whole:
            cumulative = draws.rounded_normal_cumulative if normal else draws.rounded_gamma_cumulative
            rounded = draws.rounded_mean(cumulative, mean, variance)
            true = np.where(np.isnan(rounded), true, rounded)
        if steady and len(self._true_means) < 100:
            self._true_means[mean, variance] = single(true)
        return single(true)

    def _poisson(self, mean: float) -> Array:
        """While the mean holds still, a whole block of numbers is turned into counts at once."""
        source, ahead = self._source, self._ahead
        uniform = source.next()
        if ahead is None or ahead[0] != mean or ahead[1] is not source.block:
            steady, self._last_mean = mean == self._last_mean, mean
            if not steady or (ahead is not None and ahead[1] is source.block):
                return draws.whole_quantile(draws.poisson_cumulative, mean, mean, uniform)
            counts = draws.whole_quantile(draws.poisson_cumulative, mean, mean, source.block.ravel())
            ahead = self._ahead = mean, source.block, counts.reshape(source.block.shape)
        return np.asarray(ahead[2][source.row])

    def _variance(self, mean: Lanes, duration: Lanes) -> Lanes:
        noise, faults = self.noise, self._site.world.faults
        if noise.distribution == "history":
            return 0.0
        rate = divide(mean, duration)
        sd: Lanes = noise.sd(self._site.clock.cycle.values, expected=rate)
        noise.sd.check(sd, faults)
        if noise.distribution == "negative-binomial":
            cause = "a negative binomial needs a variance no smaller than its mean"
            faults.mark(sd**2 < rate * (1 - 1e-9), noise.sd.key, cause, sd=sd, mean=rate)
        return sd**2 * duration * (mean > 0)

    def _sample(self, mean: Lanes, variance: Lanes, duration: Lanes, uniform: Callable[[], Array]) -> Array:
        noise = self.noise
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
        return np.asarray(mean * self._resample(least(duration, _MOST_RESAMPLED), uniform()))

    def _resample(self, duration: Lanes, uniform: Array) -> Lanes:
        """The sum of a past demand for each unit of time, over its mean.

        For a last part of a unit, one is drawn, scaled and sometimes left out, which keeps mean and variance.
        """
        values, mean = self._values, self._mean_value
        whole = np.floor(duration + 1e-9)
        part = np.maximum(duration - whole, 0.0) * (duration - whole > 1e-9)
        numbers = np.arange(int(np.nan_to_num(np.max(whole))) + 2)[:, None]
        uniforms = np.where(numbers == 2, uniform, offspring(uniform, numbers))
        picked = values[(uniforms * len(values)).astype(int)]
        kept = divide(part * np.mean(values**2), values.var() + part * mean**2, 1.0)
        drawn = (picked[2:] * (numbers[2:] < whole + 2)).sum(axis=0) + divide(part, kept) * picked[0] * (
            uniforms[1] < kept
        )
        return divide(drawn, mean * duration)
