"""Timing and printing, for `speed.py`."""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


def timed(job: Callable[..., Any], *arguments: Any, repeats: int = 1) -> tuple[float, Any]:
    """The median wall-clock time of a job, and its result."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(repeats):
            start = time.perf_counter()
            result = job(*arguments)
            times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def python(*arguments: str, timeout: float | None = None) -> str:
    """The output of a fresh interpreter."""
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=timeout
    ).stdout


def show(title: str, rows: dict[str, dict[str, Any]]) -> None:
    """Print rows that each have `seconds`, with their ratio to the first row's."""
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.insert(1, "ratio", table["seconds"] / table["seconds"].iloc[0])
    text = table.to_string(float_format="{:.3g}".format, na_rep="")
    print(f"\n{title}\n{text}", flush=True)
