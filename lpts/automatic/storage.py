"""A forecaster as versioned JSON, under the same rules as a fit (`results/storage`).

Coefficients are kept by name, so a new column or a new member is no new format.
"""

from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any, get_args

import numpy as np

from lpts.automatic.combination import Combination
from lpts.automatic.effects.holidays import Holidays
from lpts.automatic.effects.model import NO_EFFECTS, Effects
from lpts.automatic.effects.pool import Pool
from lpts.automatic.effects.terms import Calendar, Pooled, Term
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.fitted import Fitted, Record, Validation, lost_constraints
from lpts.automatic.laws.counts import CountLaw
from lpts.automatic.laws.errors import ErrorLaw
from lpts.automatic.laws.mixture import Mixture
from lpts.automatic.laws.pooled import PooledLaw
from lpts.automatic.laws.scale import Scale
from lpts.automatic.members import member_classes
from lpts.automatic.migration import from_format_1
from lpts.automatic.series.plan import Options, Plan
from lpts.automatic.series.prepared import Preparation
from lpts.automatic.series.support import check_bounds
from lpts.automatic.series.transforms import Transform
from lpts.data.dataset import Data
from lpts.errors import LptsError
from lpts.process.seasons import Season
from lpts.results import storage
from lpts.results.document import Format, array, as_tuples, numbers
from lpts.utils.arrays import Array
from lpts.utils.deferred import Deferred

_SEASONS = "seasons", "learned"
_TERMS = {each.__name__: each for each in get_args(Term)}


def encode(data: Data, fitted: Fitted) -> dict[str, Any]:
    record = fitted.record.get()
    return {
        "options": encode_options(fitted.options),
        "regressors": list(data.regressors),
        "ensemble": encode_ensemble(fitted.ensemble),
        "fits": [storage.encode(each.data, each) for each in record.members],
        "weighing": storage.encode_diagnostics(record.diagnostics),
        "trial": astuple(fitted.validation.get()),
        "data": storage.encode_data(data),
        "origin": None if fitted.data is data else storage.encode_data(fitted.data),
    }


def decode(saved: dict[str, Any]) -> tuple[Data, Fitted]:
    regressors, options = tuple(saved["regressors"]), decode_options(saved["options"])
    data = storage.decode_data(saved["data"], regressors)
    origin = data if saved["origin"] is None else storage.decode_data(saved["origin"], regressors)
    members = tuple(storage.decode(each)[1] for each in saved["fits"])
    record = Record(members, storage.decode_diagnostics(saved["weighing"]))
    if "ensemble" in saved:
        ensemble = decode_ensemble(saved["ensemble"], options)
    else:
        ensemble = from_format_1(saved, origin, members)
    validation = Validation(*saved["trial"])
    return data, Fitted(origin, options, ensemble, Deferred(record), Deferred(validation))


def encode_options(options: Options) -> dict[str, Any]:
    """An open side of the bounds becomes null, as the user writes it."""
    return options._asdict() | {
        "bounds": options.bounds and numbers(options.bounds),
        "holidays": {
            name: {event: days.tolist() for event, days in events.items()}
            for name, events in options.holidays.items()
        },
        "constraints": options.constraints is not None,
        "pool": options.pool and _encode_pool(options.pool),
    }


def decode_options(saved: dict[str, Any]) -> Options:
    holidays = {
        name: {event: np.array(days) for event, days in events.items()}
        for name, events in saved.get("holidays", {}).items()
    }
    return Options(
        as_tuples(saved["periods"]),
        saved["log"],
        saved["solver"],
        check_bounds(saved.get("bounds")),
        holidays,
        lost_constraints if saved.get("constraints") else None,
        _decode_pool(saved["pool"]) if saved.get("pool") else None,
    )


def _encode_pool(pool: Pool) -> dict[str, Any]:
    spreads, row_days = _encode_terms(pool.spreads), numbers(pool.row_days)
    return vars(pool) | {"spreads": spreads, "row_days": row_days, "programs": {}}


def _decode_pool(saved: dict[str, Any]) -> Pool:
    return replace(
        Pool(**saved),
        spreads={term: each.item() for term, each in _decode_terms(saved["spreads"]).items()},
        row_days=saved["row_days"] or np.inf,
        categories={name: tuple(levels) for name, levels in saved["categories"].items()},
    )


def encode_ensemble(ensemble: Ensemble) -> dict[str, Any]:
    plan = ensemble.preparations[0].plan
    combination, errors, counts = ensemble.combination, ensemble.law.errors, ensemble.law.counts
    return {
        "plan": plan._asdict() | {name: [*map(astuple, getattr(plan, name))] for name in _SEASONS},
        "series": [*map(_encode_preparation, ensemble.preparations)],
        "members": {each.name: _numbers(each.params) for each in combination.members},
        "weights": numbers(combination.weights),
        "errors": _numbers({k: v for k, v in vars(errors).items() if k != "scale"}),
        "scale": [_numbers(errors.scale.means), _numbers(errors.scale.coefficients)],
        "counts": counts and [_numbers(counts.rate), numbers(counts.dispersion)],
        "pooled": ensemble.law.pooled and _numbers(ensemble.law.pooled.coefficients),
        "laws": numbers(ensemble.law.weights),
    }


def decode_ensemble(saved: dict[str, Any], options: Options) -> Ensemble:
    fields = {name: as_tuples(each) for name, each in saved["plan"].items()}
    fields |= {name: tuple(Season(*s) for s in fields[name]) for name in _SEASONS}
    plan = Plan(**fields)
    preparations = [_decode_preparation(each, plan, options) for each in saved["series"]]
    for name in saved["members"].keys() - member_classes().keys():
        raise LptsError(
            f"The saved model has a member, {name!r}, that this lpts lacks. Upgrade it."
        )
    members = (member_classes()[name](_arrays(each)) for name, each in saved["members"].items())
    errors = ErrorLaw(**_arrays(saved["errors"]), scale=Scale(*map(_arrays, saved["scale"])))
    counts = saved["counts"] and CountLaw(_arrays(saved["counts"][0]), array(saved["counts"][1]))
    pooled = PooledLaw(_arrays(saved["pooled"])) if saved.get("pooled") else None
    law = Mixture(errors, counts, array(saved["laws"]), pooled)
    return Ensemble(preparations, Combination(tuple(members), array(saved["weights"])), law)


def _encode_preparation(preparation: Preparation) -> dict[str, Any]:
    effects = preparation.effects
    return {
        "latest": preparation.latest,
        "transform": astuple(preparation.transform),
        "effects": _encode_effects(effects) if effects.terms or effects.calendar.holidays else None,
        "bounds": preparation.bounds and numbers(preparation.bounds),
        "local_clock": preparation.local_clock,
        "ranges": _numbers(preparation.ranges),
        "leaders": {name: astuple(each) for name, each in preparation.leaders.items()},
    }


def _decode_preparation(saved: dict[str, Any], plan: Plan, options: Options) -> Preparation:
    return Preparation(
        saved["latest"],
        Transform(*saved["transform"]),
        _decode_effects(saved["effects"], options.holidays) if saved["effects"] else NO_EFFECTS,
        plan,
        check_bounds(saved["bounds"]),
        saved["local_clock"],
        _arrays(saved["ranges"]),
        {name: Transform(*each) for name, each in saved["leaders"].items()},
    )


def _encode_effects(effects: Effects) -> dict[str, Any]:
    return vars(effects) | {
        "terms": _encode_terms(effects.terms),
        "calendar": [numbers(effects.calendar.height), numbers(effects.calendar.row_days)],
        "errors": numbers(effects.errors),
    }


def _decode_effects(saved: dict[str, Any], holidays: Holidays) -> Effects:
    height, row_days = saved["calendar"]
    return Effects(
        _decode_terms(saved["terms"]),
        Calendar(holidays, array(height), row_days or np.inf),
        array(saved["errors"]),
        saved["level_span"],
        saved["optimism"],
        tuple(saved["constrained"]),
    )


def _encode_terms(terms: Mapping[Any, Any]) -> list[Any]:
    def fields(term: Term) -> dict[str, Any]:
        nested = {"parts": _encode_terms(dict(term.parts))} if isinstance(term, Pooled) else {}
        return vars(term) | nested

    return [[type(term).__name__, fields(term), numbers(each)] for term, each in terms.items()]


def _decode_terms(saved: list[Any]) -> dict[Any, Array]:
    def field(name: str, value: Any) -> Any:
        if name != "parts":
            return as_tuples(value)
        return tuple((term, tuple(each.tolist())) for term, each in _decode_terms(value).items())

    return {
        _TERMS[kind](**{name: field(name, each) for name, each in fields.items()}): array(values)
        for kind, fields, values in saved
    }


def _numbers(arrays: Mapping[str, Array]) -> dict[str, Any]:
    return {name: numbers(each) for name, each in arrays.items()}


def _arrays(saved: Mapping[str, Any]) -> dict[str, Array]:
    return {name: array(each) for name, each in saved.items()}


FORECASTER = Format("lpts-forecaster", 2, decode)
