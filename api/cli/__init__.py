"""The command line."""

from locinv.cli.app import main

__all__ = ["main"]
