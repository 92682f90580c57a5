import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import scipy

import lpts

PACKAGE = Path(lpts.__file__).parent
LAYERS = [
    "errors", "utils", "optimize", "distributions", "data", "process", "estimators", "prediction",
    "fitting", "inference", "plots", "results", "automatic", "decomposition", "api", "files",
    "cli", "sktime", "__main__",
]  # fmt: skip
CORE = ["errors", "utils", "optimize", "distributions", "process", "estimators", "prediction"]


def modules():
    for path in PACKAGE.rglob("*.py"):
        if path != PACKAGE / "__init__.py":
            yield path, path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_a_layer_imports_only_those_before_it():
    upward = {
        (path.relative_to(PACKAGE).as_posix(), name)
        for path, layer in modules()
        for name in imports(path)
        if name.startswith("lpts.") and LAYERS.index(name.split(".")[1]) > LAYERS.index(layer)
    }
    assert upward == set()


def test_pandas_stays_out_of_the_core():
    assert not [path for path, layer in modules() if layer in CORE and "pandas" in imports(path)]


@pytest.mark.parametrize("name", lpts.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert inspect.getdoc(getattr(lpts, name))


def test_docstrings_are_numpydoc():
    google = re.compile(r"^ *(Args|Attributes|Returns|Raises|Examples?):$", re.MULTILINE)
    assert not [path for path, _ in modules() if google.search(path.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("name", lpts.__all__)
def test_every_argument_of_a_public_function_is_described(name):
    function = getattr(lpts, name)
    if inspect.isfunction(function) and name != "program":
        text = inspect.getdoc(function)
        assert all(f"\n{title}\n---" in text for title in ("Returns", "Raises", "Examples"))
        described = " ".join(re.findall(r"^\S.*?(?= : |$)", text, re.MULTILINE))
        assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", described))


def test_the_api_page_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    rendered = re.findall(r"^::: lpts\.(\w+)$", page, re.MULTILINE)
    assert sorted(rendered) == sorted(lpts.__all__)


def heavy_imports(script):
    heavy = {"cvxpy", "matplotlib", "joblib", "tqdm", "openpyxl", "sktime", "narwhals"}
    heavy |= {f"scipy.{name}" for name in ("signal", "stats", "optimize", "sparse", "fft")}
    # SciPy 1.15's linalg imports sparse itself.
    heavy -= {"scipy.sparse"} if scipy.__version__.startswith("1.15.") else set()
    script = f"import sys; {script}; print('loaded:', *{heavy} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return run.stdout.split("loaded:")[-1].split()


def test_a_default_fit_and_forecast_import_no_heavy_library():
    script = (
        "import lpts; assert 'numpy' not in sys.modules;"
        "y = lpts.ARMA([0.5], [0.3], 1.5).simulate(300, rng=0);"
        "lpts.fit(y, (1, 1)).forecast(5);"
        "from lpts.process.seasons import obvious_period; obvious_period(y);"
        "y[100] = float('nan'); lpts.fit(y, (0, 1, 1), seasonal=(0, 1, 1, 12)).forecast(5)"
    )
    assert heavy_imports(script) == []


def test_the_forecast_command_imports_no_heavy_library(tmp_path):
    path = tmp_path / "series.csv"
    values = lpts.ARMA([0.5], [0.3], 1.5).simulate(300, rng=0)
    pd.Series(values, pd.date_range("2020-01-01", periods=300, name="date"), name="y").to_csv(path)
    arguments = ["forecast", str(path), "--order", "1,1"]
    assert heavy_imports(f"from lpts.cli.main import main; assert main({arguments}) == 0") == []


WITHOUT_EXTRAS = """
import pydoc, sys
extras = ["matplotlib", "openpyxl", "pyarrow", "dask", "distributed", "sktime"]
sys.modules.update(dict.fromkeys(extras))
import lpts
from lpts import *
pydoc.render_doc(lpts)
model = fit([3, 1, 4, 1, 5, 9, 2, 6], (0, 0))
model._repr_html_()
for use in (model.plot, lambda: read_series("a.xlsx"), lambda: read_series("a.parquet"),
            lambda: lpts.sktime):
    try:
        use()
    except (InputError, ImportError) as error:
        print(error)
"""


def test_without_its_extra_a_feature_names_it_and_the_rest_works(tmp_path):
    table = pd.DataFrame({"y": [1.0, 2.0]})
    table.to_excel(tmp_path / "a.xlsx")
    table.to_parquet(tmp_path / "a.parquet")
    command = [sys.executable, "-c", WITHOUT_EXTRAS]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    named = re.findall(r"lpts\[(\w+)\]", run.stdout)
    assert named == ["plot", "excel", "parquet", "sktime"], run.stderr
