"""A panel as versioned JSON, under the same rules as a fit (`results/storage`)."""

from contextlib import suppress
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd

from lpts.api.panels.fitted import FittedPanel, merged
from lpts.api.panels.groups import Group
from lpts.api.panels.source import Source
from lpts.api.request import Request
from lpts.automatic import storage as automatic
from lpts.data.long_table import Layout, LongTable
from lpts.errors import InputError
from lpts.results import storage
from lpts.results.document import Format, array, as_tuples, numbers
from lpts.results.fit import Fit
from lpts.results.saved_index import decode_index, encode_index, encode_label
from lpts.results.saved_settings import decode_value, encode_value


def encode(panel: FittedPanel) -> dict[str, Any]:
    ids = pd.Index([*panel.source.series], tupleize_cols=False)
    return {
        "layout": _plain(astuple(panel.source.table.layout)),
        "tables": [[*map(_encode_table, (t.rows, t.exog, t.common))] for t in panel.tables],
        "request": _encode_request(panel.request),
        "groups": [_encode_group(each, ids) for each in panel.groups],
        "failures": [[int(ids.get_loc(name)), why] for name, why in panel.failures.items()],
    }


def decode(saved: dict[str, Any]) -> FittedPanel:
    layout = Layout(*as_tuples(saved["layout"]))
    tables = tuple(LongTable(layout, *map(_decode_table, each)) for each in saved["tables"])
    source = Source(merged(tables))
    ids, request = [*source.series], _decode_request(saved["request"], source)
    groups = [_decode_group(each, ids, request) for each in saved["groups"]]
    failures = {ids[k]: why for k, why in saved["failures"]}
    return FittedPanel(tables, source.without(failures), request, groups, failures)


def _plain(names: Any) -> Any:
    return [*map(_plain, names)] if isinstance(names, tuple) else encode_label(names)


def _encode_table(table: pd.DataFrame | None) -> list[Any] | None:
    if table is None:
        return None
    columns = [("id", table.index), *table.items()]
    return [[encode_label(name), _encode_column(pd.Index(each))] for name, each in columns]


def _decode_table(saved: list[Any] | None) -> pd.DataFrame | None:
    if saved is None:
        return None
    ids, *columns = ((name, _decode_column(each)) for name, each in saved)
    return pd.DataFrame(dict(columns)).set_axis(ids[1].rename("id"))


def _encode_column(column: pd.Index) -> Any:
    """Ids, dates and categories repeat, so each is written once. An infinity becomes text."""
    if column.dtype.kind == "f" and not column.isin([np.inf, -np.inf]).any():
        return numbers(column.to_numpy(float, na_value=np.nan))
    codes, distinct = column.factorize()
    return {"codes": codes.tolist(), "labels": encode_index(distinct)}


def _decode_column(saved: Any) -> pd.Index:
    if isinstance(saved, list):
        return pd.Index(array(saved))
    return pd.Index(pd.Series(decode_index(saved["labels"])).reindex(saved["codes"]))


def _encode_request(request: Request) -> dict[str, Any]:
    if request.order is None:
        options = automatic.encode_options(request.automatic._replace(pool=request.pool))
        return {"automatic": options, "may_pool": request.may_pool}
    saved = {"order": encode_value(request.order), "log": request.log}
    with suppress(TypeError):  # The options may hold the user's own code.
        saved["options"] = {name: encode_value(each) for name, each in request.options.items()}
    return saved


def _decode_request(saved: dict[str, Any], source: Source) -> Request:
    if "automatic" in saved:
        found = automatic.decode_options(saved["automatic"])
        given = {"log": found.log, "solver": found.solver}
        return Request(None, given, None, found, saved["may_pool"], found.pool, source.totals)
    options = {"log": saved["log"], "constraints": _lost_code}
    if "options" in saved:
        options = {name: decode_value(each) for name, each in saved["options"].items()}
    return Request(saved["order"], options, totals=source.totals)


def _lost_code(v: Any) -> Any:
    raise InputError(
        "This panel was made with your own functions, which are not saved, so no series can be "
        "fitted. Call lpts.fit_many with them."
    )


def _encode_group(group: Group, ids: pd.Index) -> dict[str, Any]:
    if isinstance(model := group.model, Fit):
        saved = {"fit": storage.encode(model._data, model._estimate)}
    else:
        saved = {"ensemble": automatic.encode_ensemble(model)}
    return saved | {
        "series": [int(ids.get_loc(name)) for name in group.ids],
        "samples": [[each.regressors, storage.encode_data(each)] for each in group.samples],
        "notes": group.notes,
        "version": group.version,
    }


def _decode_group(saved: dict[str, Any], ids: list[Any], request: Request) -> Group:
    model = (
        Fit(*storage.decode(saved["fit"]))
        if "fit" in saved
        else automatic.decode_ensemble(saved["ensemble"], request.automatic)
    )
    samples = [storage.decode_data(each, tuple(names)) for names, each in saved["samples"]]
    series = [ids[k] for k in saved["series"]]
    return Group(series, model, samples, saved["notes"], saved["version"])


PANEL = Format("lpts-panel", 1, decode)
