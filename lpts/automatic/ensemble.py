"""All that the automatic forecast estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

from lpts.automatic.combination import Combination
from lpts.automatic.laws.mixture import Mixture
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.prepared import Preparation
from lpts.data.dataset import Data


@dataclass(frozen=True, eq=False)
class Ensemble:
    """For each series of a batch, everything that stays the same when it meets other data."""

    preparations: Sequence[Preparation]
    combination: Combination
    law: Mixture

    def read(self, data: Sequence[Data]) -> Batch:
        return Batch([each.apply(rows) for each, rows in zip(self.preparations, data, strict=True)])
