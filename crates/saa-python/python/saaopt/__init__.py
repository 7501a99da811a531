"""Solvers for what can only be sampled: expectations, large data, simulators, random equilibria.

They use few samples far from the solution, and pay for precision only near it.

>>> import numpy as np, saaopt
>>> def cost(x, draws):
...     return (np.exp(x[0]) - draws.exponential(2.0)) ** 2
>>> saaopt.minimize(cost, [3.0], samples=1_000_000).x.round(2)  # ln 2
array([0.69])
"""

from ._choice import ChoiceFit, choice
from ._constraints import Constraint
from ._curve_fit import CurveFit, curve_fit
from ._deblur import Deblurred, deblur
from ._draws import Draws
from ._fit import Fit
from ._minimize import GradientCheck, check_gradient, minimize
from ._native import VERSION as _VERSION
from ._portfolio import Portfolio, portfolio
from ._quality import Gap, Interval, Minimum
from ._regression import RegressionFit, fit
from ._result import History, Result
from ._run import Options
from ._schedule import Schedule
from ._scipy import scipy_method
from ._slcp import SlcpResult, slcp

__version__: str = _VERSION
__all__ = [
    "ChoiceFit",
    "Constraint",
    "CurveFit",
    "Deblurred",
    "Draws",
    "Fit",
    "Gap",
    "GradientCheck",
    "History",
    "Interval",
    "Minimum",
    "Options",
    "Portfolio",
    "RegressionFit",
    "Result",
    "Schedule",
    "SlcpResult",
    "check_gradient",
    "choice",
    "curve_fit",
    "deblur",
    "fit",
    "minimize",
    "portfolio",
    "scipy_method",
    "slcp",
]
