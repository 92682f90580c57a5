"""The six commands. Each turns flags into library calls, and returns a `Report`."""

import math
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import pandas as pd

import lpts
from lpts.cli import inputs
from lpts.cli.flags import DEFAULT_LENGTH, DEFAULT_STEPS, FRESH_MODEL
from lpts.cli.formats import with_steps, with_time
from lpts.cli.many import backtest_each, forecast_each
from lpts.cli.report import Report, backtest_contents, is_for_terminal, wants_json, wants_table
from lpts.cli.workers import start_workers
from lpts.errors import LptsError, warn
from lpts.plots import forecasts
from lpts.plots import series as series_plots
from lpts.results import plotting
from lpts.results.fit import Fit
from lpts.utils.arguments import check_level


def fit(args: Namespace) -> Report:
    result = inputs.source(args).one_fit()
    if args.save is not None:
        result.save(args.save)
    draw = partial(plotting.residuals, fit=result)
    if not wants_json(args) and not wants_table(args):
        # The summary spares a positive fit the bootstrap that its intervals take.
        return Report({}, result.summary() + "\n", draw)
    table = pd.DataFrame({"coef": result.params, "bse": result.bse, "pvalue": result.pvalues})
    table = table.join(_intervals(result))
    contents = result._described() | {
        "bse": table["bse"],
        "pvalues": table["pvalue"],
        "conf_int": table[["lower", "upper"]].to_dict("index"),
        "objective": result.objective,
        "portmanteau_pvalue": result.portmanteau().pvalue,
    }
    return Report(contents, table.reset_index(names="name"), draw)


def forecast(args: Namespace) -> Report:
    check_level(args.level)
    if args.id is not None or inputs.saved_kind(args.load) == "panel":
        return forecast_each(args)
    source = inputs.source(args)
    steps, exog = source.horizon(args.steps, "steps", DEFAULT_STEPS)
    result = source.fit()
    table = result.forecast(steps, args.level, exog, rng=args.seed or 0, quantiles=args.quantiles)
    if "dispersion" not in table and not is_for_terminal(args):
        table.insert(3, "dispersion", result._forecast(result._future(steps, exog)).dispersion()[0])
    if args.save is not None:
        source.to_save(result, args).save(args.save)
    table = with_steps(table)
    contents = result._described() if wants_json(args) else {}
    contents |= {"level": args.level, "forecast": table}
    draw = partial(plotting.forecast, fit=result, steps=steps, level=args.level, exog=exog)
    return Report(contents, table, draw, result._headline())


def impute(args: Namespace) -> Report:
    source = inputs.source(args).with_future_as_gaps()
    result, series = source.one_fit(), source.series
    filled = result.interpolate(args.fill.name, power=args.fill.power, dispersion=True)
    gaps = int(series.isna().sum())
    warn(f"Filled {gaps:,} of {len(series):,} values." if gaps else "The series has no gaps.")
    if filled["value"].min() < 0 < series.min():
        warn(
            "The series is positive, but filled values go below zero. A fit with --log avoids that."
        )
    rows = with_time(filled)
    contents = result._described() | {"filled": gaps, "series": rows}
    table = rows.rename(columns={"value": series.name or "value"})
    draw = partial(series_plots.filled, series=series, values=filled["value"])
    return Report(contents, table, draw, result._headline())


def backtest(args: Namespace) -> Report:
    request = inputs.request(args)
    options = {
        name: getattr(args, name) for name in ("steps", "level", "train", "origins", "quantiles")
    }
    options |= {"order": request.order, "n_jobs": args.jobs, **request.options}
    start_workers(args.jobs)
    if args.id is not None:
        return backtest_each(args, options)
    series, exog, _, past_exog = inputs.read(args)
    result = lpts.backtest(series, exog=exog, past_exog=past_exog, **options)
    rows, contents = result.forecasts, backtest_contents(result, args)
    warn(f"Scored from {contents['origins']:,} origins; coverage should be near {args.level:g}.")
    contents["forecasts"] = with_time(rows.drop(columns="origin"))
    draw = partial(forecasts.backtest, forecasts=rows, name=series.name, level=args.level)
    return Report(contents, result.scores.reset_index(names="forecaster"), draw)


def simulate(args: Namespace) -> Report:
    if args.file is None and args.load is None:
        return _simulate_fresh(args)
    source = inputs.source(args)
    n, exog = source.horizon(args.n, "n", DEFAULT_LENGTH)
    result = source.fit()
    values = result.simulate(n, rng=args.seed, exog=exog)
    table = with_steps(values.to_frame("value"))
    draw = partial(plotting.continuation, fit=result, values=values)
    return Report(result._described() | {"series": table}, table, draw, result._headline())


def decompose(args: Namespace) -> Report:
    parts = lpts.decompose(inputs.read(args).series, args.periods, solver=args.solver)
    table = with_time(parts._table)
    contents = {"periods": parts._periods, "series": table}
    return Report(contents, table, parts._draw, parts._headline)


def _simulate_fresh(args: Namespace) -> Report:
    given = {name: getattr(args, name) for name in (*FRESH_MODEL, "alpha")}
    model = lpts.ARMA(**{name: value for name, value in given.items() if value is not None})
    if model.dispersion() == math.inf:
        warn("The AR part is not stationary, so the series starts from zero.")
    values = model.simulate(DEFAULT_LENGTH if args.n is None else args.n, rng=args.seed)
    table = with_steps(pd.DataFrame({"value": values}))
    params = {
        f"{part}.L{lag}": value
        for part in ("ar", "ma")
        for lag, value in enumerate(getattr(model, part), start=1)
    }
    contents = {"params": params, "alpha": model.alpha, "scale": model.scale, "series": table}
    title = f"Simulated ARMA({len(model.ar)},{len(model.ma)}) with α = {model.alpha:g}"
    return Report(contents, table, partial(series_plots.simulated, title=title, values=values))


def _intervals(result: Fit) -> pd.DataFrame:
    try:
        return result.conf_int()
    except LptsError as error:
        warn(f"There are no confidence intervals. {error}")
        return pd.DataFrame(math.nan, result.params.index, ["lower", "upper"])


COMMANDS: dict[str, Callable[[Namespace], Report]] = {
    command.__name__: command for command in (fit, forecast, impute, backtest, simulate, decompose)
}
