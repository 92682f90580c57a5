"""Opening what was saved."""

import os

from lpts.api.panels.panel import Panel, loaded_panel
from lpts.api.panels.storage import PANEL
from lpts.automatic.forecaster import Forecaster
from lpts.automatic.storage import FORECASTER
from lpts.results import document
from lpts.results.fit import Fit
from lpts.results.storage import FIT


def load(path: str | os.PathLike[str]) -> Fit | Forecaster | Panel:
    """Read what `save` wrote, in this release or an earlier one. No code is run.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    Fit, Forecaster or Panel
        Whichever was saved. It can be estimated again unless it was made with your own
        functions.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or is from a newer lpts.

    Examples
    --------
    >>> import lpts, tempfile
    >>> fit = lpts.fit(lpts.ARMA(ar=[0.5], alpha=1.5).simulate(200, rng=0), (1, 0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.json")
    ...     load(f"{folder}/fit.json").forecast(3).equals(fit.forecast(3))
    True
    """
    kind, contents = document.read(path, FIT, FORECASTER, PANEL)
    if kind is PANEL:
        return loaded_panel(contents)
    return (Fit if kind is FIT else Forecaster)(*contents)
