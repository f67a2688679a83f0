"""The default method: a calendar learned from days, and an average of weekly models, with tested errors.

docs/methods.md describes it, and cites the equations in this code by number. The steps are `days`, `weeks`
and `errors`. In each, the stages below take and give tables, and the other modules work on plain matrices.

A tuning number's comment says what it is for. Unless the comment derives it, its exact value was chosen on
the development networks of docs/accuracy.md and on simulated ones.
"""

from atm_pipeline.forecast.adaptive.days.preparation import prepare
from atm_pipeline.forecast.adaptive.errors.calibration import calibrate
from atm_pipeline.forecast.adaptive.errors.intervals import predict
from atm_pipeline.forecast.adaptive.weeks.regression import fit_regression
from atm_pipeline.forecast.adaptive.weeks.trend import fit_trends

__all__ = ["calibrate", "fit_regression", "fit_trends", "predict", "prepare"]
