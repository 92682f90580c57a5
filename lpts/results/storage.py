"""A fit as versioned JSON.

Every later release must open what this one writes. The keys are spelled out here, not taken from
the classes, so that renaming a field cannot change the format. To change it, raise the version
in `FIT`, convert older contents in `decode`, and add a fixture beside the older ones in the tests.
"""

from typing import Any

import numpy as np
import pandas as pd

from lpts.data.dataset import Data
from lpts.distributions.noise import Noise, PositiveNoise
from lpts.fitting.diagnostics import Diagnostics
from lpts.fitting.estimate import Estimate
from lpts.fitting.score import Scores
from lpts.fitting.specify import with_volatility_order
from lpts.optimize.outer import Iteration
from lpts.process.scales import GivenScale
from lpts.process.specification import Specification
from lpts.results.document import Format, array, numbers
from lpts.results.saved_index import decode_index, encode_index, encode_label
from lpts.results.saved_settings import decode_settings, encode_settings
from lpts.utils.deferred import Deferred


def encode(data: Data, estimate: Estimate) -> dict[str, Any]:
    candidates = estimate.candidates
    return {
        "model": _encode_model(estimate.spec),
        "estimate": _encode_estimate(estimate),
        "recipe": encode_settings(estimate.settings),
        "candidates": None if candidates is None else candidates.to_dict("list"),
        "diagnostics": encode_diagnostics(estimate.diagnostics),
        "data": encode_data(data),
        "origin": None if estimate.data is data else encode_data(estimate.data),
    }


def encode_data(data: Data) -> dict[str, Any]:
    given = (
        {"rows": data.rows.tolist(), "index": encode_index(data.labels)}
        if data.given is not None
        else None
    )
    return {
        "name": encode_label(data.series.name),
        "log": data.log,
        "index": encode_index(data.series.index),
        "values": numbers(data.series),
        "exog": numbers(data.exog.T),
        "categories": dict(data.categories),
        "given": given,
        **({"past": [data.past.regressors, encode_data(data.past)]} if data.past else {}),
    }


def decode_data(rows: dict[str, Any], regressors: tuple[str, ...]) -> Data:
    series = pd.Series(array(rows["values"]), decode_index(rows["index"]), name=rows["name"])
    exog = array(rows["exog"]).reshape(len(regressors), len(series)).T
    categories = {name: tuple(levels) for name, levels in rows.get("categories", {}).items()}
    saved = rows.get("given")
    given = None if saved is None else pd.Series(saved["rows"], decode_index(saved["index"]))
    past = decode_data(rows["past"][1], tuple(rows["past"][0])) if "past" in rows else None
    return Data(series, exog, regressors, rows["log"], categories, given, past=past)


def _encode_model(spec: Specification) -> dict[str, Any]:
    return {
        "order": [spec.p, spec.d, spec.q],
        "seasonal": [spec.seasonal_p, spec.seasonal_d, spec.seasonal_q, spec.period],
        "intercept": spec.intercept,
        "regressors": list(spec.regressors),
        "stationary": spec.stationary,
        "volatility": list(spec.volatility),
    }


def _encode_estimate(estimate: Estimate) -> dict[str, Any]:
    covariance = estimate.covariance
    return {
        "method": estimate.method_name,
        "params": dict(zip(estimate.spec.names, numbers(estimate.params), strict=True)),
        "presample": estimate.presample,
        "covariance": covariance if isinstance(covariance, str) else numbers(covariance),
        "obstacle": estimate.invalid_because,
        "needs_variance": bool(estimate.needs_variance),
        "normal": estimate.normal,
        "centred": not estimate.noise.one_sided,
        "off_centre": estimate.noise.off_centre,
        "objective": numbers(estimate.objective),
        "alpha": estimate.noise.alpha,
        "alpha_given": estimate.noise.alpha_given,
        "extras": estimate.extras,
        "notes": estimate.notes,
        "residuals": numbers(estimate.residuals),
        "scale": _encode_scale(estimate.given_scale),
    }


def _encode_scale(scale: GivenScale | None) -> dict[str, Any] | None:
    if scale is None:
        return None
    law = [scale.alpha, scale.slope, scale.intercept, scale.phi]
    return {"known": numbers(scale.known), "alpha, slope, intercept, phi": numbers(law)}


def _decode_scale(saved: dict[str, Any] | None) -> GivenScale | None:
    if saved is None:
        return None
    return GivenScale(array(saved["known"]), *saved["alpha, slope, intercept, phi"])


def encode_diagnostics(diagnostics: Diagnostics) -> dict[str, Any]:
    return {
        "solver": diagnostics.solver,
        "status": diagnostics.status,
        "duality_gap": numbers(diagnostics.duality_gap),
        "history": numbers(diagnostics._history),
        "constraints": [[name, *numbers(row)] for name, row in diagnostics._constraints.items()],
        "observations": {name: numbers(each) for name, each in diagnostics._observations.items()},
        "index": encode_index(diagnostics._index),
        "pvalues": {name: numbers(each) for name, each in diagnostics._scores.pvalues.items()},
        "score_test": diagnostics._scores.joint,
    }


def decode(contents: dict[str, Any]) -> tuple[Data, Estimate]:
    model, saved, origin = contents["model"], contents["estimate"], contents.get("origin")
    regressors = tuple(model["regressors"])
    (p, d, q), (big_p, big_d, big_q, period) = model["order"], model["seasonal"]
    spec = Specification(
        p, d, q, big_p, big_d, big_q, period, model["intercept"], regressors, model["stationary"]
    )
    spec = with_volatility_order(spec, model.get("volatility", False))
    covariance = saved["covariance"]
    if not isinstance(covariance, str):
        covariance = array(covariance).reshape(spec.size, spec.size)
    data, residuals = decode_data(contents["data"], regressors), array(saved["residuals"])
    law, candidates = Noise if saved["centred"] else PositiveNoise, contents["candidates"]
    return data, Estimate(
        data=data if origin is None else decode_data(origin, regressors),
        spec=spec,
        settings=decode_settings(contents["recipe"]),
        method_name=saved["method"],
        params=array([saved["params"][name] for name in spec.names]),
        presample=saved["presample"],
        deferred_covariance=Deferred(covariance),
        no_theory=saved["obstacle"],
        needs_variance=saved["needs_variance"],
        normal=saved.get("normal", saved["centred"]),
        objective=array(saved["objective"]).item(),
        extras=saved["extras"],
        notes=saved["notes"],
        residuals=residuals,
        law=law(
            np.zeros(0),
            saved["alpha"],
            saved["alpha_given"],
            saved.get("off_centre", False),
        ),
        given_scale=_decode_scale(saved.get("scale")),
        deferred_diagnostics=Deferred(decode_diagnostics(contents["diagnostics"])),
        candidates=None if candidates is None else pd.DataFrame(candidates),
    )


def decode_diagnostics(saved: dict[str, Any]) -> Diagnostics:
    observations: dict[str, Any] = {k: array(each) for k, each in saved["observations"].items()}
    observations["active"] = observations["active"] > 0
    return Diagnostics(
        saved["solver"],
        saved["status"],
        array(saved["duality_gap"]).item(),
        [Iteration(a, b, c, d, bool(taken)) for a, b, c, d, taken in array(saved["history"])],
        {
            name: (array(slack).item(), array(dual).item(), bool(active))
            for name, slack, dual, active in saved["constraints"]
        },
        observations,
        decode_index(saved["index"]),
        Scores(
            {name: array(each).item() for name, each in saved.get("pvalues", {}).items()},
            saved.get("score_test", "the fit was saved without one"),
        ),
    )


FIT = Format("lpts-fit", 2, decode)
