"""Statistical fish stock assessment. The functions here mirror the commands.

Only the names in `__all__`, and those of `assess.modelling`, are public.
"""

import lazy_loader

__version__ = "0.2.0"

# The names stand in __init__.pyi. Each is imported on first use, so that `assess --help` waits for
# neither pandas nor JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("modelling")
