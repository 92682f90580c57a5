"""A fit as text, and as HTML."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from lpts.data.calendar import season_slips
from lpts.data.dataset import Data
from lpts.errors import option, phrase
from lpts.fitting.estimate import Estimate
from lpts.inference.limit_laws import why_no_limit_law
from lpts.inference.residual_tests import (
    default_lags,
    portmanteau,
    rank_autocorrelations,
    sizes_cluster,
)
from lpts.inference.wald import ChiSquareTest
from lpts.utils.arrays import Array
from lpts.utils.notebook import Table, cell, page

_WIDTH = 78
_MAX_BINDING_SHOWN = 8
# Holidays take about 4% of the weekdays. Well above that, the calendar may not be the one meant.
_MANY_ABSENT = 0.1
_BOOTSTRAP = " bootstrap() gives intervals that allow for it."
SLIP = (
    "The clocks change, so the season, which counts elapsed time, slips against the local clock. "
    "To follow that clock, pass local times without a zone and keep one of each repeated hour."
)


class Summary(str):
    """Text that a prompt or a notebook shows as it would print."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def summarize(data: Data, estimate: Estimate) -> Summary:
    correlations, test = _residual_tests(estimate)
    cells = [f"{key}:{value:>{36 - len(key)}}" for key, value in _overview(estimate).items()]
    sections = [
        ["    ".join(cells[i : i + 2]) for i in range(0, len(cells), 2)],
        _lines(_coefficients(estimate)),
        [f"{key}: {value}" for key, value in _checks(estimate, correlations, test).items()],
        _lines(_constraints(estimate)),
        _lines(_binding_observations(estimate)),
    ]
    lines = [line.center(_WIDTH).rstrip() for line in textwrap.wrap(_title(data, estimate), _WIDTH)]
    for number, section in enumerate(filter(None, sections)):
        lines += [("=" if number < 2 else "-") * _WIDTH, *section]
    lines.append("=" * _WIDTH)
    for note in _notes(data, estimate, test):
        lines += textwrap.wrap(f"Note: {note}", _WIDTH, subsequent_indent="      ")
    return Summary("\n".join(lines))


def fit_page(data: Data, estimate: Estimate) -> str:
    correlations, test = _residual_tests(estimate)
    return page(
        _title(data, estimate),
        _coefficients(estimate),
        _constraints(estimate),
        _binding_observations(estimate),
        _checks(estimate, correlations, test) | _overview(estimate),
        *(f"Note: {note}" for note in _notes(data, estimate, test)),
    )


def why_no_errors(estimate: Estimate) -> str:
    """Why there are no standard errors, and where valid intervals come from, if anywhere."""
    cause = f"There are no standard errors, because {estimate.covariance}."
    if estimate.settings is None or estimate.invalid_because or estimate.spec.has_volatility:
        return cause
    if estimate.normal:
        return f"{cause} bootstrap() gives intervals."
    source = f"{cause} {phrase('conf_int()', '--json')} gives"
    if why_no_limit_law(estimate):
        return f"{source} intervals from an m-out-of-n bootstrap."
    return f"{source} a one-sided interval from the Weibull limit law."


def calendar_notes(data: Data, period: int, pressing: bool = False) -> list[str]:
    """Notes on absent dates and clock changes; if `pressing`, only those that merit a warning."""
    notes, rows = [], len(data.series)
    absent = rows - len(data.labels)
    if absent > (_MANY_ABSENT * rows if pressing else 0):
        several = f"{absent:,} dates have no row, and became gaps."
        note = several if absent > 1 else "1 date has no row, and became a gap."
        notes.append(note + phrase(" To take the rows as adjacent, pass y.to_numpy().", ""))
    return notes + [SLIP] * season_slips(data.series.index, period, data.labels)


def _title(data: Data, estimate: Estimate) -> str:
    subject = "y" if data.series.name is None else str(data.series.name)
    subject = f"log({subject})" if data.log else subject
    return f"{estimate.spec} of {subject}, by {estimate.method_name}"


def _residual_tests(estimate: Estimate) -> tuple[Array, ChiSquareTest]:
    lags = default_lags(estimate.spec, len(estimate.residuals))
    correlations, pairs = rank_autocorrelations(estimate.standardized, max(lags, 5))
    return correlations[:5], portmanteau(correlations[:lags], pairs[:lags])


def _overview(estimate: Estimate) -> dict[str, str]:
    diagnostics, data = estimate.diagnostics, estimate.data
    return {
        "Observations": f"{data.present:,}",
        "Objective": f"{estimate.objective:.7g}",
        "Residuals counted": f"{len(estimate.noise.values):,}",
        "Solver": f"{diagnostics.solver}, {diagnostics.status}",
        "Gaps": f"{np.count_nonzero(data.missing[data.span]):,}",
        "Outer steps": f"{len(diagnostics._history)}",
        "Noise MAD": f"{estimate.noise.size:.4g}",
        "Duality gap": f"{diagnostics.duality_gap:.1e}",
    } | {key.capitalize(): f"{value:.4g}" for key, value in estimate.extras.items()}


def _coefficients(estimate: Estimate) -> Table:
    params, covariance = estimate.params, estimate.covariance
    columns = {"coef": params}
    if not isinstance(covariance, str):
        errors = np.sqrt(np.diag(covariance))
        z = params / np.where(errors > 0, errors, np.nan)
        margin = ndtri(0.975) * errors
        columns |= {"std err": errors, "z": z, "P>|z|": 2 * ndtr(-np.abs(z))}
        columns |= {"[0.025": params - margin, "0.975]": params + margin}
    return _table(estimate.spec.names, columns)


def _checks(estimate: Estimate, correlations: Array, test: ChiSquareTest) -> dict[str, str]:
    noise = estimate.noise
    source = "given" if noise.alpha_given else "estimated"
    if noise.alpha == 2 and not noise.alpha_given:
        proved = noise.tail is not None and noise.tail.finite_variance
        source = "capped: finite variance" if proved else "capped: a lighter tail"
    checks = {
        "Rank autocorrelations, lags 1 to 5": " ".join(f"{r:.3f}" for r in correlations),
        "Rank portmanteau test": f"Q = {test.statistic:.4g}, df = {test.df}, P = {test.pvalue:.3f}",
    }
    if (tail := noise.tail) is not None:
        checks["Residual tail index (Hill)"] = (
            f"{tail.alpha:.2f}, 95% interval {tail.lower:.2f} to {tail.upper:.2f}"
        )
    return checks | {"Stable index used to forecast": f"alpha = {noise.alpha:.2f} ({source})"}


def _constraints(estimate: Estimate) -> Table:
    table = estimate.diagnostics.constraints
    built_in = table.index.isin([block.boundary for block in estimate.spec.bounded])
    table = table[table["active"] | ~built_in]
    columns = {name: table[name].to_numpy() for name in table.columns}
    return _table(list(table.index), columns, "constraint")


def _binding_observations(estimate: Estimate) -> Table:
    """Shown only for positive noise, where these few observations alone decide the estimate."""
    if not estimate.noise.one_sided:
        return Table([], [])
    table = estimate.diagnostics.observations
    active = np.flatnonzero(table["active"])
    positions = np.sort(active[np.argsort(-table["dual"].to_numpy()[active])[:_MAX_BINDING_SHOWN]])
    table = table.iloc[positions]
    times = table.index.astype(str) if isinstance(table.index, pd.DatetimeIndex) else table.index
    values = estimate.data.observed[positions]
    columns = {"value": values, "dual": table["dual"].to_numpy()}
    return _table(list(map(str, times)), columns, "binding observation")


def _notes(data: Data, estimate: Estimate, test: ChiSquareTest) -> list[str]:
    notes = list(estimate.notes)
    if isinstance(estimate.covariance, str):
        if not any(estimate.covariance in note for note in notes):
            notes.append(why_no_errors(estimate))
    elif estimate.needs_variance:
        remedy = "" if estimate.spec.has_volatility else _BOOTSTRAP
        notes.append(
            f"These standard errors are not valid if the noise has infinite variance.{remedy}"
        )
    if not data.continues(estimate.data):
        notes.append("The estimates and checks are those of the series that was fitted.")
    notes += calendar_notes(data, estimate.spec.period)
    if estimate.candidates is not None:
        notes.append(
            f"The order is the best of {len(estimate.candidates)} candidates; "
            "the standard errors take it as known."
        )
    unit_root = estimate.diagnostics.constraints["active"].get("stationarity", False)
    if unit_root and not estimate.noise.off_centre:
        notes.append("The AR part has reached a unit root. Try one more difference.")
    if test.pvalue < 0.01:
        notes.append("The residuals are still correlated. Another order may forecast better.")
    if sizes_cluster(estimate.standardized, z=4, least=0.1) and not estimate.spec.has_volatility:
        notes.append(
            "The noise's size changes with time, so forecast intervals are right only on average. "
            f"With {phrase('volatility=True', '--volatility')} they follow it."
        )
    if estimate.spec.has_volatility and not sizes_cluster(estimate.residuals, z=2):
        notes.append(
            "The noise's size shows no sign of changing, so the volatility's coefficients and "
            f"their errors mean little. Leave out {option('volatility')}."
        )
    return notes


def _table(names: list[str], columns: dict[str, Any], corner: str = "") -> Table:
    return Table([corner, *columns], list(zip(names, *columns.values(), strict=True)))


def _lines(table: Table) -> list[str]:
    if not table.rows:
        return []
    rows = [table.header, *(list(map(cell, table.header, row)) for row in table.rows)]
    width = max(12, *(len(row[0]) for row in rows))
    return [name.ljust(width) + "".join(each.rjust(11) for each in rest) for name, *rest in rows]
