"""Keeps track of which works of the best design a search has shown to be needed."""

import numpy as np

from netopt.designs.space import Design, Space
from netopt.errors import some_of


class NeededWorks:
    """The works of one design without each of which it fails, or costs more."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._design = b""
        self._needed: set[int] = set()

    def note_failure(self, best: Design, trial: Design) -> None:
        """Record that `trial` is no better than `best`. It counts if it just drops one work."""
        changed = np.flatnonzero(best != trial).tolist()
        if len(changed) == 1 and self._space.costs[changed[0], trial[changed[0]]] == 0:
            if best.tobytes() != self._design:
                self._design, self._needed = best.tobytes(), set()
            self._needed.add(changed[0])

    def warnings(self, design: Design) -> list[str]:
        """A sentence on the design's works that were not shown to be needed, if there are any."""
        space = self._space
        is_work = space.costs[np.arange(len(space)), design] > 0
        works = np.flatnonzero(is_work & (space.costs.min(axis=1) == 0)).tolist()
        needed = self._needed if design.tobytes() == self._design else set()
        if unchecked := [space.pipes[i] for i in works if i not in needed]:
            return [
                "The search stopped before it had checked that every work is needed. Not checked:"
                f" {some_of(unchecked)}. To go on, run again with this result as --start."
            ]
        return []
