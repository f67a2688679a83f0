"""Monthly cash plans for ATM networks.

The supported interface is the command line, atm.toml, the asset keys and the stored tables.
"""

__all__ = ["__version__"]
__version__ = "0.1.0"
