"""A forecaster in plain words."""

import textwrap

import numpy as np

from lpts.automatic.effects.terms import HOLIDAYS, Curve
from lpts.automatic.ensemble import Ensemble
from lpts.automatic.fitted import Fitted, Validation
from lpts.automatic.series.batch import Batch
from lpts.data.labels import shown
from lpts.process.averages import mean
from lpts.process.seasons import Season
from lpts.results.summary import Summary, calendar_notes
from lpts.utils.notebook import Table, page

WIDTH = 78
# A trend is worth a word if it moves the forecast by a typical error in about this many steps.
_TREND_STEPS = 10
# A slope is given at the level of this many last values, over this change of its regressor.
_RECENT, _NEAR = 100, 1e-3
_SCALES = {
    "none": "the values as they are",
    "root": "the square root, as the series is never negative",
    "log": "the logarithm, on which the trend or the effects are straighter",
    "asinh": "an inverse hyperbolic sine, which tames spikes of both signs",
    "given": "the logarithm, as asked",
}


def as_text(fitted: Fitted, batch: Batch) -> Summary:
    lines = [_title(fitted), "=" * WIDTH]
    for topic, words in _findings(fitted, batch).items():
        lines += paragraph(f"{topic}:".ljust(12), words)
    lines += ["-" * WIDTH, f"{'member':<19}{'model':<30}{'weight':>9}{'error / naive':>20}"]
    for name, model, weight, ratio in _members(fitted):
        lines.append(f"{name:<19}{model:<30}{weight:>9.2f}{_ratio(ratio):>20}")
    lines += ["-" * WIDTH, *paragraph("", _verdict(fitted.validation.get())), "=" * WIDTH]
    for note in _notes(fitted, batch):
        lines += paragraph("Note: ", note)
    return Summary("\n".join(lines))


def as_page(fitted: Fitted, batch: Batch) -> str:
    return page(
        _title(fitted),
        _findings(fitted, batch),
        Table(["member", "model", "weight", "error / naive"], _members(fitted)),
        _verdict(fitted.validation.get()),
        *(f"Note: {note}" for note in _notes(fitted, batch)),
    )


def label(ensemble: Ensemble, number: int = 0) -> str:
    """Such as "trend + damped trend, period 12"."""
    periods = [each.period for each in ensemble.preparations[number].plan.seasons]
    seasons = f", period{'s' * (len(periods) > 1)} {' and '.join(map(str, periods))}"
    return " + ".join(ensemble.combination.named_weights(number)) + seasons * bool(periods)


def _title(fitted: Fitted) -> str:
    subject = "y" if fitted.data.series.name is None else fitted.data.series.name
    return f"Automatic forecast of {subject}, from {fitted.data.present:,} values"


def _findings(fitted: Fitted, batch: Batch) -> dict[str, str]:
    """What was found and chosen, by topic."""
    preparation, effects = fitted.preparation, fitted.preparation.effects.terms
    found = {
        "Transform": _SCALES["given" if fitted.data.log else preparation.transform.kind],
        "Seasons": "; ".join(map(_season, batch.seasons)) or "none",
        "Trend": _trend(fitted, batch) + ", beside the effects" * bool(effects),
    }
    if described := _effects(fitted, batch):
        found["Effects"] = described
    found["Intervals"] = (
        "from the series' own errors at each step; they widen and narrow with the recent ones"
        if batch.plan.is_long
        else "from the members' theory and the size of recent errors, with heavy tails"
    )
    limits = zip(("below", "above"), batch.series[0].support[:2], strict=True)
    if limited := [f"{side} {limit:g}" for side, limit in limits if np.isfinite(limit)]:
        found["Intervals"] += f", and never go {' or '.join(limited)}"
    return found


def _effects(fitted: Fitted, batch: Batch) -> str:
    """Each source of an effect with its form, and those that were tried in vain."""
    preparation, data, forms = fitted.preparation, fitted.data, dict[str, dict[str, None]]()
    series, usual = batch.series[0], np.median((batch.values + batch.offsets)[0, -_RECENT:])
    for term, coefficients in preparation.effects.terms.items():
        words = list(term.traits)
        if isinstance(term, Curve) and not words:
            ends = series.invert(usual + coefficients * np.array([-_NEAR, _NEAR]))
            words = [f"{np.diff(ends).item() / (2 * _NEAR):+.4g} per unit"]
        forms.setdefault(term.source, {}).update(dict.fromkeys(words))
    for name, lags in preparation.plan.leads:
        forms[name] = {f"leads by {' and '.join(map(str, sorted(lags)))}": None}
    phrases = []
    for name, traits in forms.items():
        # One slope says little of an effect that has other terms.
        shown = [each for each in traits if len(traits) == 1 or not each.endswith("per unit")]
        phrases.append(name + f" ({', '.join(shown)})" * bool(shown))
    tried = [*data.regressors, *(data.past.regressors if data.past else ())]
    tried += [HOLIDAYS] * bool(fitted.options.holidays)
    if useless := [name for name in tried if name not in forms]:
        phrases.append(f"none found of {', '.join(useless)}")
    return "; ".join(phrases)


def _members(fitted: Fitted) -> list[tuple[str, str, float, float]]:
    """For each member that was tried: its model, its weight, and its error over the naive one."""
    errors, weights = dict(fitted.validation.get().errors), fitted.weights
    naive, _ = errors.pop("naive") or np.nan, errors.pop("together")
    models = {each.name: each.describe() for each in fitted.ensemble.combination.members}
    return [
        (name, models.get(name, "left out"), weights.get(name, 0.0), errors[name] / naive)
        for name in weights | errors
    ]


def _verdict(trial: Validation) -> str:
    period, together, naive = trial.naive_period, trial.errors["together"], trial.errors["naive"]
    rival = "the last value" if period == 1 else f"the last cycle of {period:,} rows"
    setting = (
        f"The last {trial.count:,} values were held out to choose the weights, and forecast up to "
        f"{trial.reach} step{'s' * (trial.reach > 1)} ahead."
    )
    if not naive:
        return f"{setting} The naive forecast, {rival}, was exact."
    change = together / naive - 1
    return (
        f"{setting} Together the members' mean absolute error was {together:.4g}, which is "
        f"{abs(change):.0%} {'above' if change > 0 else 'below'} that of the naive forecast, "
        f"{rival}."
    )


def _notes(fitted: Fitted, batch: Batch) -> list[str]:
    series, notes = batch.series[0], []
    data, rows, index = series.data, series.rows, series.data.series.index
    if series.outliers.any():
        labels = ", ".join(map(shown, index[rows][series.outliers][:3]))
        notes.append(f"Values far beyond all the others were taken as gaps: at {labels}.")
    if series.shifts.any():
        labels = ", ".join(map(shown, index[rows][1:][np.diff(series.shifts) != 0][:3]))
        notes.append(f"The level shifted, and earlier values were moved with it: at {labels}.")
    if rows.start < series.idle.start < series.idle.stop < rows.stop:
        first, last = map(shown, index[[series.idle.start, series.idle.stop - 1]])
        notes.append(f"The series stood still from {first} to {last}, which was taken as a gap.")
    if gaps := int(data.missing[rows].sum()):
        notes.append(
            f"Straight lines bridge {gaps:,} gap{'s' * (gaps > 1)}, where no error counts."
        )
    if rows.start > data.span.start:
        notes.append(f"Only the {len(series.given):,} rows from {index[rows.start]} on are used.")
    if not data.continues(fitted.data):
        notes.append("The members and their weights are those of the series that was fitted.")
    return notes + calendar_notes(data, fitted.preparation.elapsed_cycle)


def _season(season: Season) -> str:
    return f"{'a smooth' if season.window > 1 else 'a'} cycle of {season.period:,} rows"


def _trend(fitted: Fitted, batch: Batch) -> str:
    """That of the forecast's path, between two steps that are whole cycles apart."""
    series, combination = batch.series[0], fitted.ensemble.combination
    cycle = max((each.period for each in batch.seasons), default=1)
    span = -(-_TREND_STEPS // cycle) * cycle
    path = combination.forecast(batch, batch.at(np.full(2, batch.end - 1), span * np.r_[1, 2]))[0]
    noise = mean(np.abs(combination.errors(batch, 1)))[0] * np.sqrt(span / _TREND_STEPS)
    if not abs(path[1] - path[0]) > noise + 1e-9 * abs(path[0]):
        return "none to speak of"
    ends = series.invert(path)
    slope, held = np.diff(ends).item() / span, ends[1].clip(*series.support[:2])
    words = f"{'rising' if slope > 0 else 'falling'} by about {abs(slope):.3g} a step"
    return words + f", until it stops at its limit of {held:g}" * bool(held != ends[1])


def _ratio(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def paragraph(lead: str, words: str) -> list[str]:
    return textwrap.wrap(words, WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
