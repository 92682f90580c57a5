"""A forecaster's pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from lpts.data.dataset import users_columns
from lpts.errors import InputError
from lpts.plots import forecasts, series
from lpts.plots.axes import literal
from lpts.results import plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lpts.automatic.forecaster import Forecaster


def members(
    figure: Figure,
    model: Forecaster,
    *,
    steps: int | None = None,
    exog: Any = None,
    past: int | None = None,
) -> None:
    steps, exog, shown, title = plotting.setting(model, steps, exog, past)
    future = model._future(steps, exog)
    labels = [f"{name}, weight {weight:.2f}" for name, weight in model.weights.items()]
    paths = pd.DataFrame(model._outlook(future).by_member()[0], future.labels, labels)
    forecasts.paths(figure, title, shown, model.forecast(steps, 0.5, exog)["forecast"], paths)


def components(
    figure: Figure,
    model: Forecaster,
    *,
    steps: int | None = None,
    exog: Any = None,
    past: int | None = None,
) -> None:
    """The latest rows, and with `steps` or `exog` the forecast after them."""
    ahead, held, shown, _ = plotting.setting(model, steps, exog, past)
    table = model.components().iloc[-len(shown) :]
    title = f"Components of {literal(shown.name)}"
    if steps is not None or exog is not None:
        future = model.components(ahead, exog=held)
        title += f", the last {ahead:,} rows forecast"
        table = pd.concat([table, future], ignore_index=future.index.name == "step")
    table.insert(0, "total", table.sum(axis=1, skipna=False), allow_duplicates=True)
    series.stacked(figure, title, table)


def effects(figure: Figure, model: Forecaster) -> None:
    # Without "level" and "rest", which may be regressors' names too.
    data, parts = model._data, model.components().iloc[:, 1:-1]
    values = users_columns(data).iloc[data.rows]
    if values.empty:
        raise InputError("The model has no regressors. Plot its 'components' instead.")
    pairs = {name: (column.to_numpy(), parts[name].to_numpy()) for name, column in values.items()}
    forecasts.effects(figure, f"Effects on {literal(data.series.name)}", pairs)


KINDS: dict[str, Any] = {
    draw.__name__: draw for draw in (plotting.forecast, members, components, effects)
}
