"""A forecaster that was saved in format 1.

Its transform, seasons, members and weights stay as they were. The law of its errors, and the effect
of any regressors, had another form then, and are estimated again from its data.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lpts.automatic.combination import Combination
from lpts.automatic.effects.fitting import fit_effects
from lpts.automatic.effects.known import known_of
from lpts.automatic.effects.model import NO_EFFECTS
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.laws.errors import fit_errors
from lpts.automatic.laws.mixture import alone
from lpts.automatic.members import member_classes
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch
from lpts.automatic.series.plan import Options, Plan
from lpts.automatic.series.prepared import Preparation, window
from lpts.automatic.series.transforms import Transform
from lpts.data.dataset import Data
from lpts.fitting.estimate import Estimate
from lpts.process.seasons import Season
from lpts.results.document import array


def from_format_1(saved: dict[str, Any], data: Data, fits: Sequence[Estimate]) -> Ensemble:
    spread, solver, effects = saved["spread"], Solver(None), NO_EFFECTS
    seasons, learned = (
        tuple(Season(*s) for s in each.get("seasons", ())) for each in (saved, spread)
    )
    horizons = len(spread.get("horizons", ()))
    plan = Plan(seasons, learned, 2 ** max(horizons - 1, 0), is_long=horizons > 0)
    transform = Transform(*saved["transform"])
    rows, values, _ = window(data, saved["latest"])
    known, labels = known_of(data, rows), data.series.index[rows]
    if data.regressors:
        found = fit_effects(values, known, labels, [transform], seasons, Options(), solver)
        effects = found[1] if found else effects
    preparation = Preparation(saved["latest"], transform, effects, plan, ranges=known.ranges)
    members = []
    for member, fit in zip(saved["members"], fits, strict=True):
        # The coefficients were kept by position, and their names with the member's fit.
        params = dict(zip(fit.spec.names, array(member["params"]).T, strict=True))
        params |= {name: array(member[name]) for name in ("count", "mean") if name in member}
        params |= {"drift": array([member["drift"]])} if "drift" in member else {}
        members.append(member_classes()[member["name"]]({k: v[None] for k, v in params.items()}))
    combination = Combination(tuple(members), array([saved["weights"]]))
    count = spread["count"]
    optimism = spread.get("optimism") or np.sqrt(count / max(count - spread["estimated"], 1))
    errors = fit_errors(Batch([preparation.apply(data)]), combination, array([optimism]), solver)
    return Ensemble([preparation], combination, alone(errors))
