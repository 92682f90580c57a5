"""A forecaster as versioned JSON, under the same rules as a fit (`results/storage`).

Coefficients are kept by name, so a new column or a new member is no new format.
"""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from lpts.automatic.combination import Combination
from lpts.automatic.effects.model import Effects
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.fitted import Fitted, Record, Validation
from lpts.automatic.laws.counts import CountLaw
from lpts.automatic.laws.errors import ErrorLaw
from lpts.automatic.laws.mixture import Mixture
from lpts.automatic.laws.scale import Scale
from lpts.automatic.members import member_classes
from lpts.automatic.migration import from_format_1
from lpts.automatic.preparation import Options, Plan, Preparation
from lpts.automatic.support import Bounds, check_bounds
from lpts.automatic.transforms import Transform
from lpts.data.dataset import Data
from lpts.process.seasons import Season
from lpts.results import storage
from lpts.results.document import Format, array, numbers
from lpts.utils.arrays import Array
from lpts.utils.deferred import Deferred


def encode(data: Data, fitted: Fitted) -> dict[str, Any]:
    options, record = fitted.options, fitted.record.get()
    return {
        "options": {
            "periods": options.periods,
            "log": options.log,
            "solver": options.solver,
            "bounds": _encode_bounds(options.bounds),
        },
        "regressors": list(data.regressors),
        "ensemble": encode_ensemble(fitted.ensemble),
        "fits": [storage.encode(each.data, each) for each in record.members],
        "weighing": storage.encode_diagnostics(record.diagnostics),
        "trial": astuple(fitted.validation.get()),
        "data": storage.encode_data(data),
        "origin": None if fitted.data is data else storage.encode_data(fitted.data),
    }


def decode(saved: dict[str, Any]) -> tuple[Data, Fitted]:
    regressors, chosen = tuple(saved["regressors"]), saved["options"]
    data, periods = storage.decode_data(saved["data"], regressors), chosen["periods"]
    origin = data if saved["origin"] is None else storage.decode_data(saved["origin"], regressors)
    options = Options(
        None if periods is None else tuple(periods),
        chosen["log"],
        chosen["solver"],
        check_bounds(chosen.get("bounds")),
    )
    members = tuple(storage.decode(each)[1] for each in saved["fits"])
    record = Record(members, storage.decode_diagnostics(saved["weighing"]))
    if "ensemble" in saved:
        ensemble = decode_ensemble(saved["ensemble"])
    else:
        ensemble = from_format_1(saved, origin, members)
    validation = Validation(*saved["trial"])
    return data, Fitted(origin, options, ensemble, Deferred(record), Deferred(validation))


def encode_ensemble(ensemble: Ensemble) -> dict[str, Any]:
    combination, errors, plan = (
        ensemble.combination,
        ensemble.law.errors,
        ensemble.preparations[0].plan,
    )
    counts = ensemble.law.counts
    return {
        "seasons": [[each.period, each.window, each in plan.learned] for each in plan.seasons],
        "reach": plan.reach,
        "is_long": plan.is_long,
        "series": [
            {
                "latest": each.latest,
                "bounds": _encode_bounds(each.bounds),
                "transform": astuple(each.transform),
                "effects": _numbers(each.effects.slopes),
            }
            for each in ensemble.preparations
        ],
        "members": {each.name: _numbers(each.params) for each in combination.members},
        "weights": numbers(combination.weights),
        "errors": _numbers(
            {"sizes": errors.sizes, "largest": errors.largest, "shapes": errors.shapes}
        ),
        "scale_means": _numbers(errors.scale.means),
        "scale_coefficients": _numbers(errors.scale.coefficients),
        "counts": counts and [_numbers(counts.rate), numbers(counts.dispersion)],
        "laws": numbers(ensemble.law.weights),
    }


def decode_ensemble(saved: dict[str, Any]) -> Ensemble:
    seasons = {Season(period, window): learned for period, window, learned in saved["seasons"]}
    plan = Plan(
        tuple(seasons),
        tuple(filter(seasons.get, seasons)),
        saved["reach"],
        saved["is_long"],
        bool(saved["counts"]),
        len(saved["laws"][0]) == 2,
    )
    preparations = [
        Preparation(
            each["latest"],
            Transform(*each["transform"]),
            Effects(_arrays(each["effects"])),
            plan,
            check_bounds(each["bounds"]),
        )
        for each in saved["series"]
    ]
    members = (member_classes()[name](_arrays(each)) for name, each in saved["members"].items())
    scale = Scale(_arrays(saved["scale_means"]), _arrays(saved["scale_coefficients"]))
    errors = ErrorLaw(**_arrays(saved["errors"]), scale=scale)
    counts = saved["counts"] and CountLaw(_arrays(saved["counts"][0]), array(saved["counts"][1]))
    law = Mixture(errors, counts, array(saved["laws"]))
    return Ensemble(preparations, Combination(tuple(members), array(saved["weights"])), law)


def _encode_bounds(bounds: Bounds | None) -> Any:
    """An open side becomes null, as the user writes it."""
    return bounds and numbers(bounds)


def _numbers(arrays: Mapping[str, Array]) -> dict[str, Any]:
    return {name: numbers(each) for name, each in arrays.items()}


def _arrays(saved: Mapping[str, Any]) -> dict[str, Array]:
    return {name: array(each) for name, each in saved.items()}


FORECASTER = Format("lpts-forecaster", 2, decode)
