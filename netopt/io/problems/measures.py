"""Reads the [measures] of a problem file."""

from netopt.errors import InputError
from netopt.io.toml_file import Table
from netopt.model import Criterion
from netopt.registry.installed import installed
from netopt.registry.lookup import find_measure

_ASKED = ("min", "max", "weight")


def read_criteria(root: Table) -> list[Criterion]:
    """Read each measure's `min`, `max` and `weight`. Any other key is an option of the measure."""
    tables, criteria = root.table("measures"), []
    for name in tables.data:
        table = tables.table(name)
        options = {key: value for key, value in table.data.items() if key not in _ASKED}
        asked = table.given_numbers(dict.fromkeys(_ASKED, 1.0))
        criteria.append(Criterion(name, options=options, **asked))
        try:
            find_measure(installed(), criteria[-1])
        except InputError as error:
            table.fault(f"{error}{'. A measure also takes min, max and weight' if options else ''}")
    return criteria
