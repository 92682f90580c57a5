"""What a backtest or a panel is asked for: one model or the automatic forecast, and how far."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from lpts.api.fit import check_options, fit, fit_with, has_level
from lpts.errors import InputError, option
from lpts.results.fit import Fit
from lpts.results.model import Model
from lpts.utils.arguments import MAX_HORIZON, check_count, check_flag, check_level, check_quantiles
from lpts.utils.lockstep import Task

# The options that only the automatic forecast takes, and all that do not ask for one model.
_ONLY_AUTOMATIC = ("periods", "bounds", "holidays", "past_exog")
_AUTOMATIC = (*_ONLY_AUTOMATIC, "log", "solver")


@dataclass(frozen=True)
class Request:
    """The arguments of `fit`, or with no order those of `auto`, but for the data.

    Attributes
    ----------
    past_exog
        As the user gave it: the regressors, or their columns' names.
    automatic
        The options of `auto`, checked.
    pool, totals
        Once a panel's table has been read: what its series share, and the ids of its totals.
    """

    order: Any
    options: dict[str, Any]
    past_exog: Any = None
    automatic: Any = None
    may_pool: bool = False
    pool: Any = None
    totals: frozenset[Any] = frozenset()

    @property
    def log(self) -> bool:
        return bool(self.options.get("log"))

    @property
    def has_level(self) -> bool:
        options = self.options
        return has_level(self.order, options.get("seasonal"), options.get("intercept"))

    def fit(self, y: Any, exog: Any = None, past_exog: Any = None) -> Model:
        if self.order is None:
            # A command that fits one model need not wait for this to load.
            from lpts.api.auto import auto_with

            return auto_with(self.automatic, y, exog, past_exog)
        return fit(y, self.order, exog=exog, **self.options)

    def fit_task(self, y: Any) -> Task[Fit]:
        """With an order: `fit`, to be run in step with others."""
        return fit_with((fit.__kwdefaults__ or {}) | self.options | {"y": y, "order": self.order})


class Job(NamedTuple):
    """What to do with each series."""

    request: Request
    steps: int
    level: float
    quantiles: tuple[float, ...]
    mean: bool = False
    needs_moments: bool = False

    @property
    def columns(self) -> list[str]:
        quantiles = map(str, self.quantiles)
        return ["forecast", "lower", "upper", "dispersion", *quantiles, *["mean"] * self.mean]


def job_of(
    request: Request,
    steps: Any,
    level: Any = 0.95,
    quantiles: Any = None,
    mean: Any = False,
    has_totals: bool = False,
) -> Job:
    steps, mean = check_count(steps, "steps", 1, MAX_HORIZON), check_flag(mean, "mean")
    quantiles = tuple(check_quantiles(quantiles))
    return Job(request, steps, check_level(level), quantiles, mean, mean or has_totals)


def check_request(order: Any, options: dict[str, Any]) -> Request:
    """Refuse once, and at once, what would fail on every series.

    Both kinds of model take constraints. They are for one model, unless another option is for the
    automatic forecast alone, or the order is `lpts.auto` itself.
    """
    given = {name: value for name, value in options.items() if value is not None}
    may_pool = check_flag(given.pop("pool", True), "pool")
    asking = [name for name in given if name not in _AUTOMATIC]
    if given.get("volatility") is False:
        asking.remove("volatility")
    if "constraints" in given and (callable(order) or given.keys() & _ONLY_AUTOMATIC):
        asking.remove("constraints")
    if callable(order) or (order is None and not asking):
        return _automatic(order, given, asking, may_pool)
    for name in given.keys() & _ONLY_AUTOMATIC:
        remedy = (
            f"Give that its season with {option('seasonal')}."
            if name == "periods"
            else "Leave one out."
        )
        raise InputError(
            f"{option(name)} is for the automatic forecast, but "
            f"{option(asking[0] if order is None else 'order')} asks for one model. {remedy}"
        )
    defaults, order = fit.__kwdefaults__ or {}, "auto" if order is None else order
    # An unknown name is refused even if its value is None.
    options = dict.fromkeys(options.keys() - {*defaults, *_ONLY_AUTOMATIC, "pool"}) | given
    check_options(order, options)
    check_flag(options.get("log", False), "log")
    return Request(order, options)


def _automatic(order: Any, given: dict[str, Any], asking: list[str], may_pool: bool) -> Request:
    from lpts.api.auto import auto, check_auto_options

    if order not in (None, auto):
        raise InputError(f"order must be (p, q), (p, d, q), 'auto' or lpts.auto, not {order!r}.")
    if asking:
        raise InputError(f"{asking[0]} is no option of lpts.auto. Leave one of the two out.")
    options = {name: given[name] for name in (*_AUTOMATIC, "constraints") if name in given}
    past_exog = options.pop("past_exog", None)
    return Request(None, options, past_exog, check_auto_options(**options), may_pool)
