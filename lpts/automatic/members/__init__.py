"""The members of the automatic forecast. Each module here lists its own in `MEMBERS`."""

import pkgutil
from functools import cache
from importlib import import_module

from lpts.automatic.members.base import Member


@cache
def member_classes() -> dict[str, type[Member]]:
    modules = (import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {each.name: each for module in modules for each in getattr(module, "MEMBERS", ())}
