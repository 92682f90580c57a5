"""A long file reads as a short one does, whichever shortcuts its cells allow."""

import random
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from lpts.errors import InputError, collected_warnings
from lpts.files import source
from lpts.files.reading import read_long_table, read_series, read_with_regressors

SEVENS = [" 7 ", "\xa07", "٧", "7 €", '"7"', '" 7"', "7e0", "+7", "0" * 99 + "7"]
GAPS = ["", "NA", "-", "nan", '""']
WORDS = ["Ice", "1_0", "<1", '"a""b"', 'a"b"', "x" * 99, "2023-02-30"]
EXTRA_LINES = ["", " ", "# a note", "// note", "{s}{s}", "{head}", "\n{head}", "# {head}"]
SPELLINGS = {
    "%Y-%m-%d %H:%M:%S": None,
    "%Y-%m-%dT%H:%M:%S.000000000": None,
    "%Y-%m-%dT%H:%MZ": "UTC",
    "%Y-%m-%d %H:%M+01:00": "Etc/GMT-1",
    "%d.%m.%Y %H:%M": None,
}
# Work is done in batches of some power of two, so faults would gather at their ends.
EDGES = [2**power + offset for power in range(10, 15) for offset in range(-4, 2)]


def odd_file(seed, n):
    """A table with a few oddities; its times and values; and the lines that need a note."""
    rng = random.Random(seed)
    pick = rng.choice
    separator, mark = pick([",.", ",.", ";,", ";.", "\t.", "|."])
    spelling, digits, quote = pick(list(SPELLINGS)), pick([0, 2, 12]), pick(["", "", '"'])
    times = pd.date_range("2024-01-13", periods=n, freq="h", tz=SPELLINGS[spelling])
    values = [round(rng.gauss(0, 90), digits) for _ in range(n)]
    lines = [
        [f"{quote}{cell}{quote}" for cell in ("a", time, f"{value:.{digits}f}".replace(".", mark))]
        for time, value in zip(times.strftime(spelling), values, strict=True)
    ]
    head, bad = separator.join(["id", "date", "v", "note"]), []
    for k in rng.sample(EDGES if n > max(EDGES) else range(1, n - 1), pick([0, 2, 5])):
        cell = lines[k][2] = pick(pick([SEVENS, GAPS, WORDS]))
        values[k] = 7 if cell in SEVENS else np.nan
        bad += [k] * (cell in WORDS)
        lines[k - 1].append(pick(["", "late", '"two\nlines"']))
        lines[k][0] = pick(["", pick(EXTRA_LINES) + "\n"]).format(s=separator, head=head) + "a"
    texts = [head, *map(separator.join, lines)]
    noted = ["\n".join(texts[: k + 1] + lines[k][:1]).count("\n") + 1 for k in sorted(bad)]
    return pick(["\n", "\r\n"]).join(texts) + pick(["", "\n"]), times, values, noted


@pytest.mark.parametrize("seed", range(120))
def test_oddities_anywhere_give_the_values_and_their_lines(saved, seed):
    text, times, values, noted = odd_file(seed, 17_000 if seed < 24 else 120)
    read = [
        read_series,
        lambda path: read_with_regressors(path, "v", ["id"])[0],
        lambda path: read_long_table(path, "id").set_index("date")["value"],
    ][seed % 3]
    with collected_warnings() as notes:
        series = read(saved(text))
    assert (series.index == times).all()
    np.testing.assert_array_equal(series, values)
    assert [note.split(":")[0] for note in notes] == [f"Line {line}" for line in noted[:1]]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("row", "message"),
    [("{t},inf", "is infinite"), ("{t},1,234", "has 3 cells"), ("2023-02-30,1", "is not a date")],
)
def test_a_fault_deep_in_a_file_is_refused_by_its_line(saved, spelling, row, message):
    times = pd.date_range("2024-01-13", periods=9000, freq="h").strftime(spelling)
    lines = [f"{time},{k % 7}" for k, time in enumerate(times)]
    lines[8191] = row.format(t=times[8191])
    with pytest.raises(InputError, match=f"Line 8193.* {message}"):
        read_series(saved("\n".join(["date,v", *lines])))


def peak_and_result(path):
    tracemalloc.start()
    try:
        series = read_series(path)
        return tracemalloc.get_traced_memory()[1], series
    finally:
        tracemalloc.stop()


def test_a_clean_file_takes_at_most_four_times_its_size(tmp_path):
    times = pd.date_range("2000-01-01", periods=100_000, freq="min", name="date")
    series = pd.Series(np.random.default_rng(0).standard_cauchy(len(times)), times, name="v")
    series.to_csv(path := tmp_path / "long.csv")
    peak, back = peak_and_result(path)
    assert peak < 4 * path.stat().st_size
    pd.testing.assert_series_equal(back, series, check_freq=False, check_exact=True)


@pytest.mark.parametrize("digits", [60, 100])
def test_one_long_cell_keeps_the_largest_file_in_4_gb(saved, monkeypatch, digits):
    """The file and the limit are 200 times smaller."""
    monkeypatch.setattr(source, "MAX_BYTES", source.MAX_BYTES // 200)
    texts = [*map(str, range(10**7, 10**7 + 249_998)), "1." + "2" * digits]
    peak, back = peak_and_result(saved("\n".join(["v", *texts])))
    assert peak < 4e9 / 200
    np.testing.assert_array_equal(back, list(map(float, texts)))
