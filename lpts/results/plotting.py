"""From a fit to the Series, arrays and titles that `lpts.plots` draws."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpts.errors import InputError
from lpts.plots import FIGURE, diagnostics, forecasts, require_matplotlib, series
from lpts.utils.arguments import MAX_LAG, check_choice, check_count, check_level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lpts.results.fit import Fit
    from lpts.results.model import Model

# A fan's steps and a correlogram's lags: enough to show a decay, and few enough to tell apart.
_STEPS, _LAGS = 20, 20
# Bands within the widest, so that the fan shows where most of the probability lies.
_INNER_LEVELS = (0.8, 0.5)


def plot_model(fit: Model, kind: str, options: dict[str, Any], kinds: dict[str, Any]) -> Figure:
    draw = kinds[check_choice(kind, "kind", kinds)]
    allowed = draw.__kwdefaults__ or {}
    for name in options.keys() - allowed.keys():
        raise InputError(
            f"The {kind} plot has no option {name!r}. It takes {', '.join(allowed) or 'none'}."
        )
    return new_figure(lambda figure: draw(figure, fit, **options))


def new_figure(draw: Callable[[Figure], None]) -> Figure:
    """The figure is pyplot's, so `plt.show()` shows it."""
    require_matplotlib()
    from matplotlib import pyplot

    figure = pyplot.figure(**FIGURE)
    try:
        draw(figure)
    except BaseException:
        pyplot.close(figure)
        raise
    return figure


def forecast(
    figure: Figure,
    fit: Model,
    *,
    steps: int | None = None,
    level: float = 0.95,
    exog: Any = None,
    past: int | None = None,
) -> None:
    level = check_level(level)
    steps, exog, shown, title = setting(fit, steps, exog, past)
    levels = [level, *(inner for inner in _INNER_LEVELS if inner < level)]
    forecasts.fan(figure, title, shown, {each: fit.forecast(steps, each, exog) for each in levels})


def setting(
    fit: Model, steps: int | None, exog: Any, past: int | None
) -> tuple[int, Any, pd.Series, str]:
    """A forecast picture's steps, regressors, past values and title."""
    data, title = fit._data, f"Forecast from {fit._label}"
    if steps is None:
        steps = max(_STEPS, fit._cycle) if exog is None else len(np.atleast_1d(exog))
    steps = check_count(steps, "steps", least=1)
    if data.regressors and exog is None:
        exog = np.broadcast_to(data.exog[-1], (steps, len(data.regressors)))
        title += ", with the regressors held at their last values"
    shown = _past_rows(fit, steps) if past is None else check_count(past, "past", least=1)
    return steps, exog, data.series.iloc[-shown:], title


def residuals(figure: Figure, fit: Fit) -> None:
    counted = fit._estimate.standardized
    lags = _lags(fit, len(counted))
    diagnostics.residuals(figure, fit._label, fit.resid, counted, lags, fit._estimate.noise)


def correlogram(figure: Figure, fit: Fit, *, lags: int | None = None) -> None:
    data = fit._data
    lags = _lags(fit, data.present) if lags is None else check_count(lags, "lags", 1, MAX_LAG)
    diagnostics.correlogram(figure, data.series, lags)


def scale(figure: Figure, fit: Fit) -> None:
    estimate, errors = fit._estimate, fit.resid
    sizes = fit.scale.to_numpy() / (estimate.scale.unit or estimate.noise.size or 1.0)
    bounds = [end * sizes for end in np.quantile(estimate.noise.values, [0.025, 0.975])]
    series.scale(figure, f"The noise's size under {fit._label}", errors, bounds)


def hill(figure: Figure, fit: Fit) -> None:
    diagnostics.hill(figure, fit._label, fit._estimate.noise)


def history(figure: Figure, fit: Fit) -> None:
    found = fit._estimate.diagnostics
    diagnostics.history(figure, fit._label, found.history, found.status)


def observations(figure: Figure, fit: Fit) -> None:
    values, active = fit._data.series, fit._estimate.diagnostics.observations["active"]
    # After `apply` or `append`, the diagnostics are still those of the estimation.
    if values.index[: len(active)].equals(active.index):
        rows = np.flatnonzero(active)
        title = f"Observations that pin {fit._label}: {len(rows) or 'none'}"
    else:
        rows, title = np.arange(0), f"{fit._label} was estimated on another series"
    series.marked(figure, title, values, rows)


def continuation(figure: Figure, fit: Model, values: pd.Series) -> None:
    past = fit._data.series.iloc[-_past_rows(fit, len(values) // 2) :]
    series.continued(figure, f"One continuation from {fit._label}", past, values)


def _lags(fit: Model, rows: int) -> int:
    return max(min(max(_LAGS, 2 * fit._cycle), rows // 4), 1)


def _past_rows(fit: Model, steps: int) -> int:
    trailing_gaps = len(fit._data.series) - fit._data.span.stop
    return forecasts.past_rows(steps, fit._cycle) + trailing_gaps


KINDS: dict[str, Any] = {
    draw.__name__: draw
    for draw in (forecast, residuals, scale, hill, observations, history, correlogram)
}
