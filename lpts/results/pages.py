"""What a notebook shows of a backtest and a panel's forecasts."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lpts.data.frames import is_dask, preview
from lpts.utils.notebook import Table, page


def backtest_page(tables: Mapping[str, Any], failures: Mapping[Any, str]) -> str:
    shown = (preview(caption, each) for caption, each in tables.items() if each is not None)
    return page("Backtest", *shown, _failures(failures))


def panel_page(forecasts: Any, models: Any, failures: Mapping[Any, str]) -> str:
    tables = preview("Forecasts", forecasts), preview("Models", models)
    if is_dask(forecasts):  # Even counting the failures would fit every series.
        return page("Forecasts of a Dask DataFrame", *tables)
    title = f"Forecasts of {len(models):,} series, {len(failures):,} failed"
    return page(title, *tables, _failures(failures))


def _failures(failures: Mapping[Any, str]) -> Table:
    return preview("Failures", pd.DataFrame(list(failures.items()), columns=["id", "reason"]))
