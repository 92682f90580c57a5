"""Finding the series among the lists of a JSON document."""

import json

import pandas as pd
import pytest

from lpts.errors import InputError, LptsWarning
from lpts.files.reading import read_long_table, read_series

DAYS = pd.date_range("2024-01-25", periods=12)
DATES, VALUES = DAYS.strftime("%Y-%m-%d").tolist(), [k * k % 7 + 0.125 for k in range(12)]
PAIRS = list(zip(DATES, VALUES, strict=True))
RECORDS = [{"date": date, "flow": value} for date, value in PAIRS]
GAUGES = [{"name": "Ash" * (k + 1), "height": 3.5 * k} for k in range(30)]
SHAPES = {
    "records": RECORDS,
    "deep records": {"result": {"page": 1, "rows": RECORDS}},
    "pairs": PAIRS,
    "pairs under a header": [["day", "flow"], *PAIRS],
    "pairs in milliseconds": [[day.value // 10**6, v] for day, v in zip(DAYS, VALUES, strict=True)],
    "parallel lists": {"units": {"flow": "m3/s"}, "daily": {"time": DATES, "flow": VALUES}},
    "values by date": dict(PAIRS[::-1]),
    "records by date": {"rates": {date: {"EUR": value} for date, value in PAIRS}},
    "a list in a record": [{"id": "Q", "count": 12, "updated": "2024-03-01", "data": RECORDS}],
}


def check(series):
    assert (series.index.tolist(), series.tolist()) == (DAYS.tolist(), VALUES)


@pytest.mark.filterwarnings("ignore:The list .* is read")
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_series(saved, shape):
    check(read_series(saved(json.dumps(SHAPES[shape], indent=1))))


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_dated_list_is_read_before_others_which_are_named(saved, shape, count):
    path = saved(json.dumps({"gauges": GAUGES[:count], "answer": SHAPES[shape]}))
    with pytest.warns(LptsWarning, match="'answer.* is read, and not 'gauges'.*--sheet"):
        check(read_series(path))
    assert len(read_series(path, sheet="gauges")) == count


@pytest.mark.parametrize(
    "rest",
    [
        {"flow": VALUES},
        {"flow": dict(enumerate(VALUES, 2001))},
        {"flow": list(enumerate(VALUES, 2001))},
        {"year": list(range(2001, 2013)), "flow": VALUES},
    ],
)
def test_values_by_year_or_without_dates_are_not_passed_over(saved, rest):
    with pytest.warns(LptsWarning, match="is read, and not 'gauges'"):
        assert read_series(saved(json.dumps({"gauges": GAUGES[:3], **rest}))).tolist() == VALUES


def test_records_after_a_page_of_metadata(saved):
    with pytest.warns(LptsWarning, match="is read, and not"):
        check(read_series(saved(json.dumps([{"page": 1, "pages": 1}, RECORDS]))))


def test_lists_of_like_length_are_asked_about(saved):
    levels = [{"date": date, "level": 1} for date in DATES]
    path = saved(json.dumps({"a": {"data": levels}, "b": RECORDS}))
    with pytest.raises(InputError, match=r"several lists of records: 'a\.data', 'b'.*--sheet"):
        read_series(path)
    check(read_series(path, sheet="b"))
    with pytest.warns(LptsWarning, match="The list 'b' is read"):
        check(read_series(path, "flow"))


def test_a_list_in_each_record_makes_a_long_table(saved):
    path = saved(json.dumps({"series": [{"name": name, "points": PAIRS} for name in "ab"]}))
    with pytest.raises(InputError, match="--id 'name'"):
        read_series(path)
    assert read_long_table(path, "name")["value"].tolist() == VALUES * 2


def test_comments_and_last_commas_inside_an_object(saved):
    text = '{"url": "http://a/#b", // the source\n"rows": [{"v": 1},\n# checked\n{"v": 2},],}'
    assert read_series(saved(text)).tolist() == [1, 2]
