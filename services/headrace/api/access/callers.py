"""Who made a request."""

from dataclasses import dataclass

from flask import g

from headrace_catalog.owners import TOKEN_PREFIX, user_name


@dataclass(frozen=True)
class Caller:
    name: str  # The owner of its jobs, uploads and runs.
    is_operator: bool = False  # Sees everyone's jobs and runs.

    @classmethod
    def of_token(cls, name: str, *, is_operator: bool = False) -> "Caller":
        """Prefixed, so that a token never owns the runs of a login of the same name."""
        return cls(TOKEN_PREFIX + name, is_operator)

    @classmethod
    def without_tokens(cls) -> "Caller":
        """The one caller of a service that has no tokens: the same owner as the command line."""
        return cls(user_name(), is_operator=True)

    def may_see(self, owner: str) -> bool:
        return self.is_operator or owner == self.name


def current_caller() -> Caller:
    """The caller of this request, whom the gate has let in."""
    caller: Caller = g.caller
    return caller
