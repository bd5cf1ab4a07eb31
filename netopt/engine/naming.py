"""Names the strategy at fault in an error."""

from collections.abc import Iterator
from contextlib import contextmanager

from netopt.errors import NetoptError, PluginError
from netopt.registry.introspection import name_of


@contextmanager
def naming_in_errors(slot: str, strategy: object) -> Iterator[None]:
    """Turn an unexpected error in a `with` block into a `PluginError` that names the strategy."""
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{slot} {name_of(strategy)}: {error}") from error
    except NetoptError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f"{slot} {name_of(strategy)} failed with {cause}") from error
