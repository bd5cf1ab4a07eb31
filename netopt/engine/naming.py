"""Names the strategy at fault in an error."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import attrs

from netopt.errors import NetoptError, blamed
from netopt.registry.introspection import name_of
from netopt.registry.method import STAGE_VERBS

_STAGE_OF_VERB = {verb: stage for stage, verb in STAGE_VERBS.items()}


def _raiser(error: Exception, caller: object) -> str:
    """The stage and name of the innermost strategy that was running, unless it is the caller."""
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        stage, owner = _STAGE_OF_VERB.get(frame.f_code.co_name), frame.f_locals.get("self")
        if stage and attrs.has(type(owner)) and hasattr(owner, "name"):
            return "" if owner is caller else f"{stage} {name_of(owner)}"
    return ""


@contextmanager
def naming_in_errors(slot: str = "", strategy: object = None) -> Iterator[None]:
    """Turn an unexpected error in a `with` block into a `PluginError` that names a strategy.

    That is the one that raised it, which `strategy` may have called. A breach of the contract is
    laid on `strategy` itself, since a wrapper answers for the run that it passes on.
    """
    try:
        yield
    except Exception as error:
        culprit = "" if isinstance(error, NetoptError) else _raiser(error, strategy)
        culprit = culprit or (slot and f"{slot} {name_of(strategy)}")
        if culprit and (named := blamed(culprit, error)):
            raise named from error
        raise
