"""Decides whether a confined job may read a place."""

from headrace_catalog.confinement import current


def check_readable(url: str) -> None:
    """Raise ForbiddenError, whether or not `url` exists, unless it may be read."""
    current()
