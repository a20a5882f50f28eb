"""Camera fingerprint (PRNU) attribution, and the triangle test that exposes a planted fingerprint.

Each command is one function here. `__init__.pyi` lists the names. One is loaded when it is first used, so
importing the package is cheap.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
