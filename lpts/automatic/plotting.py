"""A forecaster's pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from lpts.plots import forecasts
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


KINDS: dict[str, Any] = {"forecast": plotting.forecast, "members": members}
