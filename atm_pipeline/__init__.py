"""Cash plans for ATM networks.

The supported interface is the command line, atm.toml, the asset keys, the stored tables and the names below.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from atm_pipeline.errors import UserError
from atm_pipeline.release import RELEASE

__all__ = [
    "DailyTables",
    "Month",
    "UserError",
    "__version__",
    "plan_month",
    "plan_morning",
    "read_table",
    "replay",
    "scorecard",
]
__version__ = RELEASE

if TYPE_CHECKING:
    from atm_pipeline.pipeline.daily_notebook import DailyTables, plan_morning, replay, scorecard
    from atm_pipeline.pipeline.notebook import Month, plan_month
    from atm_pipeline.storage.reading import read_table
else:
    # On first use, so that the command line starts without pandas.
    _HOMES = {
        "Month": "pipeline.notebook",
        "plan_month": "pipeline.notebook",
        "DailyTables": "pipeline.daily_notebook",
        "plan_morning": "pipeline.daily_notebook",
        "replay": "pipeline.daily_notebook",
        "scorecard": "pipeline.daily_notebook",
        "read_table": "storage.reading",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
