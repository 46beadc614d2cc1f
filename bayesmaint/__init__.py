"""From scarce failure data or expert opinion to a replacement decision.

Names load on first use, so importing the package is quick and only the models import PyMC.
`__init__.pyi` lists them, for this loader and for type checkers alike.
"""

import logging as _logging

import lazy_loader

from bayesmaint.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# Here, since a module that loads on first use would undo a level that was set meanwhile.
if _logging.getLogger(__name__).level == _logging.NOTSET:
    _logging.getLogger(__name__).setLevel(_logging.INFO)
