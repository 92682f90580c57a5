"""The inner loops of `kernels.c`, or None where lpts was installed without a compiler."""

from importlib import import_module
from typing import Any

try:
    compiled: Any = import_module("lpts.utils._kernels")
except ImportError:
    compiled = None
