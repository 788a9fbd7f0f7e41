"""The `headrace` command."""

from headrace.cli.application import main

__all__ = ["main"]
