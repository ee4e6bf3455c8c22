"""Independent actuarial audit of public pension plans. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from audit.errors import InputError

if TYPE_CHECKING:
    from audit.engagement.attribution import attribute
    from audit.engagement.results import Results
    from audit.engagement.steps import check, explain, run, tieout, trace, value
    from audit.engagement.study_steps import forecast, gainloss, review
    from audit.engagement.vendors import compare
    from audit.valuation.trace import Trace

__all__ = [
    "InputError",
    "Results",
    "Trace",
    "attribute",
    "check",
    "compare",
    "explain",
    "forecast",
    "gainloss",
    "review",
    "run",
    "tieout",
    "trace",
    "value",
]
_MODULES = {"attribute": "attribution", "compare": "vendors"}
_MODULES |= dict.fromkeys(("forecast", "gainloss", "review"), "study_steps")


def __getattr__(name: str) -> Any:
    """The engine is imported on first use, so that --help starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'audit' has no attribute '{name}'")
    return getattr(import_module(f"audit.engagement.{_MODULES.get(name, 'steps')}"), name)


def __dir__() -> list[str]:
    return __all__
