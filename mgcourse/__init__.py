"""The classroom: plots, sliders, exercise checks, course folders and grading.

Users reach these names as `mgtutor.teach`. Each loads when it is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
