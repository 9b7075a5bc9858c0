"""Microgrid dispatch under uncertainty, and the price of reliability.

Equation numbers in the code are those of Lopez-Ramos, Kekatos, Marques and Giannakis, "Microgrid
Dispatch and Price of Reliability Using Stochastic Approximation" (IEEE GlobalSIP, 2015): (4) is the
whole problem, (9) one scenario's real-time dispatch, (8) the search for ν at a fixed plan, (12) the
slopes, and (13) one step of SA.

>>> import mgtutor as mg
>>> study = mg.load_study("congested")
>>> plan = mg.solve_sa(study, seed=0).plan
>>> outcome = mg.dispatch_real_time(study.microgrid, plan, study.sample(10_000, seed=1))
>>> outcome.lmp.shape
(10000, 14)

The names in ``__init__.pyi`` are the public interface. Each is imported on first use, so that a
program pays for SciPy, cvxpy or pandas only when it needs them.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
