"""Loads Pyomo without scipy.stats, which no model uses. A model process imports this first.

Pyomo imports scipy.stats as soon as scipy is loaded, and that is a third of the time that the process takes
to start. Code that asks for it later gets it as usual.
"""

import sys
from importlib import import_module
from types import ModuleType

if "scipy.stats" not in sys.modules:
    sys.modules["scipy.stats"] = ModuleType("placeholder")
    import_module("scipy")
    import_module("pyomo.common.dependencies")
    del sys.modules["scipy.stats"]
