"""The method of Ekinci, Serban and Duman (2019): a spline per ATM, one OLS, and normal intervals."""

from atm_pipeline.forecast.paper.calibration import calibrate
from atm_pipeline.forecast.paper.intervals import predict
from atm_pipeline.forecast.paper.regression import fit_regression
from atm_pipeline.forecast.paper.trend import fit_trends
from atm_pipeline.forecast.paper.weeks import prepare

__all__ = ["calibrate", "fit_regression", "fit_trends", "predict", "prepare"]
