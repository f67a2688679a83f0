"""The default method: a calendar learned from days, and an average of weekly models, with tested errors.

docs/adaptive-method.md explains it. Each stage has a module; the other modules work on plain matrices.
"""

from atm_pipeline.forecast.adaptive.calibration import calibrate
from atm_pipeline.forecast.adaptive.intervals import predict
from atm_pipeline.forecast.adaptive.preparation import prepare
from atm_pipeline.forecast.adaptive.regression import fit_regression
from atm_pipeline.forecast.adaptive.trend import fit_trends

__all__ = ["calibrate", "fit_regression", "fit_trends", "predict", "prepare"]
