"""All that the automatic forecast estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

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

    def take(self, rows: Sequence[int]) -> "Ensemble":
        """That of some of its series, with the members that they use."""
        if [*rows] == [*range(len(self.preparations))]:
            return self
        whole = _take(self.combination, rows)
        used = [k for k in np.argsort(-whole.weights.sum(axis=0)) if whole.weights[:, k].any()]
        combination = Combination(tuple(whole.members[k] for k in used), whole.weights[:, used])
        return Ensemble([self.preparations[k] for k in rows], combination, _take(self.law, rows))

    def read(self, data: Sequence[Data]) -> Batch:
        return Batch([each.apply(rows) for each, rows in zip(self.preparations, data, strict=True)])


def _take(part: Any, rows: Sequence[int]) -> Any:
    """Every array in a fitted part has a row for each series."""
    if isinstance(part, np.ndarray):
        return part[rows]
    if isinstance(part, Mapping):
        return {name: _take(each, rows) for name, each in part.items()}
    if isinstance(part, tuple):
        return tuple(_take(each, rows) for each in part)
    return part and replace(
        part, **{f.name: _take(getattr(part, f.name), rows) for f in fields(part)}
    )
