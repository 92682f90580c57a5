"""The joint law of a panel's next values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpts.api.panels.reconcile import Reconciliation
from lpts.automatic.series.support import nearest_values
from lpts.prediction.law import Law
from lpts.utils.arrays import Array


def stacked_law(laws: Sequence[Law], rows: Sequence[Array]) -> Law:
    """Each law has these rows, or NaN for a series that is left out.

    All draw from one seed, so their paths meet the errors of the same past dates.
    """
    positions = np.concatenate(rows)
    order = np.argsort(positions)[: np.count_nonzero(~np.isnan(positions))]

    def joined(part: Callable[[Law, Array], Any]) -> Any:
        return np.concatenate([*map(part, laws, rows)])[order]

    def draw(count: int, rng: np.random.Generator) -> Array:
        seed = rng.integers(2**63)
        return joined(lambda law, _: law.draw(count, np.random.default_rng(seed)))

    return Law(
        lambda levels: joined(lambda law, _: law.quantile_function(levels)),
        draw,
        lambda values: joined(lambda law, own: law.to_user(values[np.nan_to_num(own).astype(int)])),
        lambda: joined(lambda law, _: law._heavy_tails),
        min(law.errors for law in laws),
    )


@dataclass(frozen=True, eq=False)
class CoherentLaw(Law):
    """Each node's law is moved to its forecast, but a total's paths and mean are its series'."""

    found: Reconciliation
    supports: Array
    unmoved: Callable[[Array], Array]

    def paths(self, count: int, rng: np.random.Generator) -> Array:
        series = slice(self.found.hierarchy.count)
        values = self.found.moved(self.unmoved(self.draw(count, rng))[series])
        # Rounding at random keeps a count's mean.
        values += self.supports[series, 2, None, None] * rng.uniform(-0.5, 0.5, values.shape)
        return self._summed(nearest_values(values, self.supports[series]))

    def mean(self) -> Array:
        count, own = self.found.hierarchy.count, super().mean()
        return self._summed(np.where(np.isfinite(own), self.found.forecasts, own)[:count])

    def _summed(self, values: Array) -> Array:
        sums = self.found.hierarchy.matrix @ values.reshape(len(values), -1)
        return sums.reshape(-1, *values.shape[1:])


def coherent_law(law: Law, found: Reconciliation, supports: Array) -> Law:
    def to_user(values: Array) -> Array:
        return nearest_values(found.moved(law.to_user(values)), supports)

    parts = law.quantile_function, law.draw, to_user, law.heavy_tails, law.errors
    return CoherentLaw(*parts, found, supports, law.to_user)
