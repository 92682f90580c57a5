"""A long table in Arrow, polars or Dask gives what it does in pandas, in its own types."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lpts

pa = pytest.importorskip("pyarrow")
pl = pytest.importorskip("polars")
dd = pytest.importorskip("dask.dataframe")

DAYS = pd.date_range("2023-03-01", periods=31)


def long_table(ids=(7, 12, 30), days=DAYS[:30]):
    table = pd.DataFrame({"id": np.repeat(ids, len(days)), "date": [*days] * len(ids)})
    return table.assign(value=(9 + np.random.default_rng(0).standard_t(4, len(table))).round(2))


def forecasts(table, **options):
    return lpts.forecast_many(table, (1, 0), 1, **options).forecasts


def computed(table, **options):
    found = forecasts(table, **options).compute(scheduler="synchronous")
    return found.sort_values("id", ignore_index=True)


RIGHT = forecasts(long_table())


@pytest.mark.parametrize("index", [["date"], ["id"], ["id", "date"], ["value"], []])
@pytest.mark.parametrize("batch", [False, True])
def test_the_index_that_an_arrow_table_remembers_is_among_its_columns(index, batch):
    frame = long_table().sample(frac=1, random_state=0).sort_values("id", kind="stable")
    frame = frame.set_index(index) if index else frame
    found = forecasts((pa.RecordBatch if batch else pa.Table).from_pandas(frame))
    assert found["date"].to_pylist() == [DAYS[30]] * 3
    assert_allclose(found["forecast"], RIGHT["forecast"])


def test_arrow_gets_pandas_periods_back():
    table = pa.Table.from_pandas(long_table(days=DAYS[:30].to_period()))
    found = forecasts(table)
    assert found["date"].type == table["date"].type
    assert found.to_pandas()["date"].tolist() == [DAYS[30].to_period("D")] * 3


ARROW_IDS = [
    pa.large_string(),
    pa.string(),
    pa.uint8(),
    pa.int32(),
    pa.decimal128(22, 0),
    pa.dictionary(pa.int8(), pa.large_string()),
    pa.dictionary(pa.int32(), pa.int16(), ordered=True),
]
ARROW_DATES = [
    pa.date32(),
    pa.date64(),
    pa.timestamp("s"),
    pa.timestamp("ns", "Asia/Tokyo"),
    pa.dictionary(pa.int16(), pa.date32()),
]


@pytest.mark.parametrize(
    ("name", "kind"), [("id", each) for each in ARROW_IDS] + [("date", e) for e in ARROW_DATES]
)
def test_arrow_gets_its_types_back(name, kind):
    table = pa.table(long_table().to_dict("list"))
    column = table[name].cast(getattr(kind, "value_type", kind))
    column = column.dictionary_encode().cast(kind) if pa.types.is_dictionary(kind) else column
    table = table.set_column(table.column_names.index(name), name, column)
    result = lpts.forecast_many(table, (1, 0), 1)
    assert result.forecasts[name].type == kind
    assert result.models["id"].type == table["id"].type
    assert result.models["id"].to_pylist() == table["id"].to_pylist()[::30]
    step = result.forecasts["date"][0].as_py() - table["date"][29].as_py()
    assert step == pd.Timedelta(days=1)


@pytest.mark.parametrize(
    "types",
    [
        {"id": pl.UInt8, "date": pl.Date},
        {"id": pl.Decimal(9, 0), "date": pl.Datetime("ms", "UTC")},
        {"id": pl.Enum(["30", "12", "7", "unused"])},
        {"id": pl.Categorical},
    ],
)
def test_polars_gets_its_types_back(types):
    table = pl.from_pandas(long_table().astype({"id": str})).cast(types)
    assert forecasts(table).schema["id"] == table.schema["id"]
    assert forecasts(table).schema["date"] == table.schema["date"]


@pytest.mark.parametrize("convert", [lambda each: Decimal(f"{each:.2f}"), float, round])
def test_numbers_that_dask_turns_into_text_are_numbers(convert):
    table = long_table()
    table["value"] = pd.Series([convert(each) for each in table["value"]], dtype=object)
    table.loc[[4, 40], "value"] = None
    table.loc[70, "value"] = "closed"
    with pytest.warns(lpts.LptsWarning, match="1 of 3 series failed"):
        right = lpts.forecast_many(table, (1, 0), 1)
    lazy = dd.from_pandas(table, 2)
    assert_allclose(computed(lazy)["forecast"], right.forecasts["forecast"])
    assert dict(lpts.forecast_many(lazy, (1, 0), 1).failures) == right.failures
    alone = lpts.fit(dd.from_pandas(table["value"][:30], 2), (1, 0))
    assert_allclose(alone.forecast(1)["forecast"], right.forecasts["forecast"][0])


def test_a_regressor_of_decimals_does_not_become_dummies_in_dask():
    exog = long_table(days=DAYS).rename(columns={"value": "price"})
    exog["price"] = [Decimal(f"{each:.2f}") for each in exog["price"][::-1]]
    exog["shelf"] = np.resize(["top", "low", "7", "low"], len(exog))
    found = computed(dd.from_pandas(long_table(), 2), exog=exog)
    assert_allclose(found["forecast"], forecasts(long_table(), exog=exog)["forecast"])


@pytest.mark.parametrize(
    "ids", [(7, 12, 30), (0.5, 1.0, 2.0), ("a", "b", "c"), pd.date_range("2020", periods=3)]
)
@pytest.mark.parametrize("known", [False, True])
def test_categorical_ids_in_dask_are_written_as_what_they_are(ids, known, tmp_path):
    table = dd.from_pandas(long_table(ids), 4).astype({"id": "category"})
    forecasts(table.categorize() if known else table).to_parquet(tmp_path, write_index=False)
    assert sorted(pd.read_parquet(tmp_path)["id"]) == list(ids)


DATES = {
    "text": lambda dates: dates.dt.strftime("%F"),
    "offsets": lambda dates: dates.dt.tz_localize("Europe/Paris").map(pd.Timestamp.isoformat),
    "categories": lambda dates: dates.dt.strftime("%F").astype("category"),
    "objects": lambda dates: dates.dt.date,
    "periods": lambda dates: dates.dt.to_period("D"),
    "arrow": lambda dates: dates.dt.tz_localize("UTC").astype("timestamp[ms, tz=UTC][pyarrow]"),
    "numbers": lambda dates: dates.dt.day_of_year,
}


@pytest.mark.parametrize("undated", [[0], list(range(30))], ids=["first", "all"])
@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("spelled", DATES.values(), ids=DATES)
def test_a_missing_date_in_dask_fails_its_own_series_alone(spelled, partitions, undated):
    table = long_table()
    table["date"] = spelled(table["date"]).mask(table.index.isin(undated))
    lazy = dd.from_pandas(table, partitions)
    found = computed(lazy)
    assert list(lpts.forecast_many(lazy, (1, 0), 1).failures) == [7]
    assert_allclose(found["forecast"], RIGHT["forecast"][1:])
    with pytest.warns(lpts.LptsWarning, match="1 of 3 series failed"):
        right = forecasts(table)
    assert found["date"].tolist() == right["date"].tolist()
