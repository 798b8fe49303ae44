"""The version of inptools."""

__version__ = "0.1.0"
