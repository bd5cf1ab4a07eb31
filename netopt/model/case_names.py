"""Reads the name of a case, such as "fire at J1, 18:00, demand 0.8", by which a result knows it."""

import re
from typing import NamedTuple

_NAME = re.compile(
    r"(?P<incident>fire at (?P<hydrant>.+?)|(?P<link>.+?) out)?(?:, )?"
    r"(?P<time>\d+(?::\d\d)+)?(?:, )?(?P<demand>demand \S+)?"
)


class CaseName(NamedTuple):
    """The parts of a case's name, each of which may be empty. `place` is that of the `incident`."""

    incident: str = ""
    place: str = ""
    time: str = ""
    demand: str = ""

    @property
    def hour(self) -> float:
        return sum(int(part or 0) / 60.0**n for n, part in enumerate(self.time.split(":")))


def parts_of(name: str) -> CaseName:
    if (match := _NAME.fullmatch(name)) is None:
        return CaseName()
    own = match.groupdict("")
    return CaseName(own["incident"], own["hydrant"] or own["link"], own["time"], own["demand"])
