"""Schedule satellite quantum key distribution, with a proven gap.

The public API is the names in `__init__.pyi`, used as `satqkd.NAME`. Each loads on first use, so that
neither the command line nor a solve waits for libraries that it does not need.
"""

import lazy_loader

from .common.version import VERSION as __version__  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
