"""Keeps other machines, and web pages open in the user's browser, away from the server."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import request
from werkzeug.exceptions import Forbidden


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def refuse_foreign_requests() -> None:
    """A page can point its own name at loopback, or post across origins; these headers show it."""
    host = request.headers.get("Host", "")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if "@" in host or not is_loopback(name):
        raise Forbidden("The Host header must be localhost or a loopback address.")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        raise Forbidden("Requests from other web origins are not accepted.")
