"""Timing and printing, for the benchmarks."""

import gc
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import lpts

MODEL = lpts.ARMA(ar=[0.3], ma=[0.5], alpha=1.5)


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


def in_turns(jobs: dict[str, Callable[[], Any]], repeats: int) -> dict[str, tuple[float, Any]]:
    """Each job's median time and its result. Taking turns, they share a busy moment alike."""
    # One collection over the peers' modules takes as long as dozens of small fits.
    gc.freeze()
    turns = [{name: timed(job) for name, job in jobs.items()} for _ in range(repeats)]
    return {
        name: (float(np.median([turn[name][0] for turn in turns])), turns[-1][name][1])
        for name in jobs
    }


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
