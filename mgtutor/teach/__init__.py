"""What the book needs: plots, sliders and exercise checks. Each loads when it is first used.

The code is in the package `mgcourse`, and ``mgcourse/__init__.pyi`` lists the names.
"""

from mgcourse import __all__, __dir__, __getattr__  # type: ignore[attr-defined]  # noqa: F401
