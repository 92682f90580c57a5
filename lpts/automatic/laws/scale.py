"""How large the next errors will be, relative to the usual: a nonnegative quantile regression.

There is one scale for the errors below the forecast and one for those above it. Each is a sum of
columns that foretell an error's size, every column divided by its own mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lpts.automatic.combination import Combination
from lpts.automatic.members.features import features_of
from lpts.automatic.programs.regression import Regression, nonnegative
from lpts.automatic.programs.solver import Solver
from lpts.automatic.series.batch import Batch, Pairs
from lpts.optimize.losses import Pinball
from lpts.process.averages import (
    at,
    exponential_mean,
    interpolation_weights,
    lagged,
    mean,
    quantiles,
    shrunk,
    thinned,
)
from lpts.process.seasons import Season
from lpts.utils.arrays import Array

# Recent errors are averaged over these numbers of rows, and by phase over this many cycles.
_SPANS, _CYCLES = (3, 16, 128), 10
# The coefficients before any evidence, and the ridge toward them. The others start at zero.
_PRIOR = {"constant": 0.1, "errors.3": 0.15, "errors.16": 0.5, "errors.128": 0.2}
RIDGE = 50.0
# These columns change slowly, so they have few independent values, and a ridge this much stronger.
_SLOW, _SLOW_RIDGE = ("level", "swing", "height", "move", "errors.horizon"), 10
# No scale is below this, or an ordinary error after a calm spell would look enormous.
_FLOOR = 0.05
# The mean of a running mean of the errors is at least this share of the errors' own.
_LEAST_MEAN = 0.8
# No phase's errors are below this share of the mean: a straight line would reach zero.
_QUIETEST = 0.4
# A scale is fitted to this quantile of the errors, which is about this many mean errors out.
LEVEL, AT_LEVEL = 0.95, 2.1
# More rows than this slow the regression, and no longer improve it.
MOST_ROWS = 6000


@dataclass(frozen=True, eq=False)
class Scale:
    """By column, for each series and each of the horizons 1, 2, 4, …

    Attributes
    ----------
    means
        The column's mean when it was fitted.
    coefficients
        Those of the lower scale and the upper, on a last axis.
    """

    means: Mapping[str, Array]
    coefficients: Mapping[str, Array]

    def of(self, columns: Mapping[str, Array], horizon: int) -> Array:
        """Both scales for each row. A column that is not known yet counts as its mean."""
        total = np.full(2, _FLOOR)
        for name, coefficients in self.coefficients.items():
            ratio = np.nan_to_num(columns[name] / self.means[name][:, horizon, None], nan=1.0)
            total = total + ratio[..., None] * coefficients[:, None, horizon]
        return total


def fit_scale(
    batch: Batch, columns: list[dict[str, Array]], errors: Array, size: Array, solver: Solver
) -> Scale:
    """`columns` and `errors`, of mean size 1, are by horizon and origin. `size` is step 1's.

    Each coefficient runs in a straight line from the nearest horizon to the furthest. A short
    series keeps the prior: on competition data, its own coefficients did worse.
    """
    names, (count, horizons, end) = list(columns[0]), errors.shape
    table = np.array([[each[name] for each in columns] for name in names]).swapaxes(1, 2)
    means = mean(np.where(np.isnan(errors), np.nan, table))
    # Errors that were nil until lately must not make the latest look enormous.
    recent = slice(1, 1 + len(_SPANS))
    means[recent] = np.maximum(means[recent], _LEAST_MEAN * size[:, None])
    means[1:] = np.where(means[1:] > 1e-9 * size[:, None], means[1:], np.inf)
    prior = np.array([_PRIOR.get(name, 0.0) for name in names])
    found = np.broadcast_to(prior[:, None, None, None], (*means.shape, 2))
    if batch.plan.is_long:
        ages = (end - np.arange(end)) * horizons + np.arange(horizons)[:, None]
        kept = thinned(~np.isnan(errors).reshape(count, -1), ages.ravel(), MOST_ROWS)
        horizon, origin = np.divmod(np.flatnonzero(kept.any(axis=0)), end)
        ends = interpolation_weights(np.arange(horizons), np.array([0, horizons - 1]))
        ratios = np.nan_to_num(table[..., horizon, origin] / means[..., horizon], nan=1.0)
        design = {
            f"{name}, {end_name}": ratio * weights[horizon]
            for name, ratio in zip(names, ratios, strict=True)
            for end_name, weights in zip(("near", "far"), ends, strict=True)
        }
        weights, sides = 1.0 * kept[:, kept.any(axis=0)], []
        ridge = RIDGE * np.array([_SLOW_RIDGE if name.startswith(_SLOW) else 1 for name in design])
        settings = ridge, prior.repeat(2), Pinball(2 * LEVEL, 2 - 2 * LEVEL), nonnegative(design)
        for side, sign in (("lower", -1), ("upper", 1)):
            target = sign * errors[:, horizon, origin] / AT_LEVEL
            program = Regression(design, target, weights, origin, *settings)
            solved = solver.regression(f"{side} scale", batch.labels, program)
            sides.append(np.reshape([*solved.values()], (-1, 2, count)).clip(0).mT @ ends)
        found = np.stack(sides, axis=-1)
    return Scale(dict(zip(names, means, strict=True)), dict(zip(names, found, strict=True)))


def scale_columns(
    batch: Batch,
    combination: Combination,
    step: int,
    pairs: Pairs,
    centres: Array,
) -> dict[str, Array]:
    """For forecasts at about `step`. All are nonnegative, or NaN where it is too early to tell."""
    origins, steps = pairs[:2]
    first = lagged(np.abs(combination.errors(batch, 1)), 1)
    recent = batch.once((combination, _SPANS), lambda: [exponential_mean(first, s) for s in _SPANS])
    columns = {"constant": np.ones(centres.shape)}
    columns |= {f"errors.{s}": each[:, origins] for s, each in zip(_SPANS, recent, strict=True)}
    if not batch.plan.is_long:
        factors = _by_pattern(batch, first, pairs)
        return {name: column * factors for name, column in columns.items()}
    features, z = features_of(batch), batch.values
    sizes = lagged(np.abs(combination.errors(batch, step)), step)
    columns["errors.horizon"] = exponential_mean(sizes, _SPANS[1])[:, origins]
    low, middle = batch.once(quantiles, lambda: quantiles(z, [0.02, 0.5]).T[..., None])
    for name, signed in (
        ("move", centres - z[:, origins]),
        ("swing", (features.values - features.means[256])[:, origins]),
        ("level", z[:, origins] - middle),
    ):
        columns |= {f"{name}.up": signed.clip(0), f"{name}.down": (-signed).clip(0)}
    columns["height"] = np.maximum(centres - low, 0.0)
    if batch.plan.has_effects:
        usual = batch.once("usual effect", lambda: exponential_mean(batch.effects[0], _SPANS[2]))
        for name, signed in (
            ("effect", pairs.effect - usual[:, origins]),
            ("effect_move", pairs.effect - batch.effects[0][:, origins]),
        ):
            columns |= {f"{name}.up": signed.clip(0), f"{name}.down": (-signed).clip(0)}
    smooth = [each for each in batch.seasons if each.window > 1]
    for season in (*features.seasons[:1], *smooth[:1]):
        earlier = season.same_phase(origins, steps)
        columns[f"phase.{season.period}"] = at(_by_phase(sizes, season), earlier)
    for season in features.seasons[:1]:
        columns["last_cycle"] = np.abs(at(z, season.same_phase(origins, steps)) - centres)
        columns["analogues"] = features.analogues(origins, steps).spread
    return columns


def _by_pattern(batch: Batch, sizes: Array, pairs: Pairs) -> Array:
    """The errors' size at the targets over its mean, by regression on the seasons and effects.

    No one transform evens out every series. The slope is shrunk by the share that noise explains.
    """
    effects = batch.seasonal(np.arange(batch.end)) + batch.effects[0]
    effects = np.where(np.isnan(sizes), np.nan, effects)
    centre, relative = mean(effects)[:, None], sizes / np.fmax(mean(sizes), 1e-300)[:, None] - 1
    information = np.nansum((effects - centre) ** 2, axis=1) + 1e-300
    slope = np.nansum((effects - centre) * relative, axis=1) / information
    noise = mean((relative - slope[:, None] * (effects - centre)) ** 2) / information
    change = shrunk(slope, noise)[:, None] * (batch.seasonal(pairs.targets) + pairs.effect - centre)
    return np.maximum(1 + np.nan_to_num(change), _QUIETEST)


def _by_phase(sizes: Array, season: Season) -> Array:
    """At each time, the mean size in its phase of the cycles up to then."""
    count, half = sizes.shape[1], season.window // 2
    # A running mean lags by its span, so this one is centred.
    centred = exponential_mean(sizes, half)[:, half:] if half else sizes
    before = -count % season.period
    padded = np.pad(centred, ((0, 0), (before, count - centred.shape[1])), constant_values=np.nan)
    means = exponential_mean(padded.reshape(len(sizes), -1, season.period).mT, _CYCLES)
    return means.mT.reshape(len(sizes), -1)[:, before:]
