"""Joins neighbouring works into projects, which a client can put out to tender."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx

from netopt.errors import some_of
from netopt.model import Network, Pipe
from netopt.report.design_data import DesignData, DeviceWork, Work
from netopt.report.wording import engineering

# In m along the pipes. Works are neighbours within the first gap, and a scrap within the second.
_SHORT_GAP, _LONG_GAP = 300.0, 1500.0
# A project of more pipes is joined only by those of its own size, and by scraps.
_FEW_PIPES = 12
# A scrap has less than this share of its year's cost.
_SCRAP_SHARE = 0.04
MOST_PROJECTS_LISTED = 60


class Project(NamedTuple):
    """Works of one year that are built together, with their `numbers` in the schedule of works."""

    year: float | None
    cost: float
    numbers: list[int]
    works: Sequence[Work | DeviceWork]


class _Gap(NamedTuple):
    """The distance between two works, how much their sizes differ, and their positions."""

    metres: float
    size_step: float
    first: int
    second: int


def _layout(network: Network) -> "nx.Graph[str]":
    """The pipes as a graph. A pump or a valve parts two projects."""
    graph: nx.Graph[str] = nx.Graph()
    longest_first = sorted(network.pipes, key=lambda pipe: -pipe.length)
    graph.add_weighted_edges_from((pipe.start, pipe.end, pipe.length) for pipe in longest_first)
    return graph


def _gaps(layout: "nx.Graph[str]", pipes: Sequence[Pipe]) -> Iterator[_Gap]:
    """The gaps between these pipes and their nearest neighbours among them."""
    at_node: dict[str, list[int]] = defaultdict(list)
    for n, pipe in enumerate(pipes):
        at_node[pipe.start].append(n)
        at_node[pipe.end].append(n)

    def gap(metres: float, first: int, second: int) -> _Gap:
        return _Gap(metres, abs(pipes[first].diameter - pipes[second].diameter), first, second)

    for meeting in at_node.values():
        yield from (gap(0.0, *pair) for pair in combinations(meeting, 2))
    metres, paths = nx.multi_source_dijkstra(layout, list(at_node), cutoff=_LONG_GAP)
    for start, end, length in layout.edges(data="weight"):
        if start in paths and end in paths:
            nearest = at_node[paths[start][0]][0], at_node[paths[end][0]][0]
            yield gap(metres[start] + length + metres[end], *nearest)


def _joined(layout: "nx.Graph[str]", works: Sequence[Work]) -> list[set[int]]:
    """The positions of the works in each project of one year."""
    sets, scrap = nx.utils.UnionFind(range(len(works))), _SCRAP_SHARE * sum(w.price for w in works)
    costs, counts = [work.price for work in works], [1] * len(works)
    gaps = sorted(_gaps(layout, [work.pipe for work in works]))
    for gathers_scraps in (False, True):
        for gap in gaps:
            a, b = sets[gap.first], sets[gap.second]
            is_alike = not gap.size_step or counts[a] + counts[b] <= _FEW_PIPES
            is_near = (
                gap.metres <= _SHORT_GAP and is_alike and min(counts[a], counts[b]) <= _FEW_PIPES
            )
            is_scrap = (
                gathers_scraps and gap.metres <= _LONG_GAP and min(costs[a], costs[b]) < scrap
            )
            if a != b and (is_near or is_scrap):
                sets.union(a, b)
                costs[sets[a]], counts[sets[a]] = costs[a] + costs[b], counts[a] + counts[b]
    return list(sets.to_sets())


class Projects:
    """A design's projects. `all` has them by year, and then the costliest first."""

    def __init__(self, data: DesignData) -> None:
        self._data, self._layout = data, _layout(data.network)
        by_year: dict[float | None, list[tuple[int, Work]]] = defaultdict(list)
        for number, work in enumerate(data.schedule, 1):
            if work.is_built:
                by_year[work.year].append((number, work))
        found = [
            Project(work.year, work.option.cost, [number], [work])
            for number, work in enumerate(data.device_works, len(data.schedule) + 1)
            if work.option.action != "omit"
        ]
        for year, numbered in by_year.items():
            for group in map(sorted, _joined(self._layout, [work for _, work in numbered])):
                numbers, works = [numbered[n][0] for n in group], [numbered[n][1] for n in group]
                found.append(Project(year, sum(work.price for work in works), numbers, works))
        self.all = sorted(found, key=lambda own: (own.year or 0, -own.cost))

    def _route(self, pipes: Sequence[Pipe]) -> str:
        """The two ends that are furthest apart, and whether one main joins them."""
        meeting = Counter(node for pipe in pipes for node in (pipe.start, pipe.end))
        reach = sum(pipe.length + _LONG_GAP for pipe in pipes)

        def furthest(node: str) -> str:
            metres = nx.single_source_dijkstra_path_length(self._layout, node, reach)
            return max(meeting, key=lambda other: metres.get(other, 0))

        start = furthest(end := furthest(pipes[0].start))
        if max(meeting.values()) <= 2 and len(meeting) == len(pipes) + 1:
            return f"Main from {start} to {end}"
        return f"{len(pipes):,} pipes between {start} and {end}"

    def _description(self, project: Project) -> list[str]:
        """Its name, its work, its length and its reason, which is that of its costliest work."""
        first, units, reasons = project.works[0], self._data.network.units, self._data.reasons
        if isinstance(first, DeviceWork):
            name = first.device.name
            return [name[0].upper() + name[1:], first.text, "", reasons.get(name, "")]
        works = [work for work in project.works if isinstance(work, Work)]
        sizes = sorted({units.diameter.from_si(work.pipe.diameter) for work in works})
        size = " to ".join(dict.fromkeys(f"{own:.4g}" for own in (sizes[0], sizes[-1])))
        actions = ", ".join(own for own, _ in Counter(w.action for w in works).most_common())
        length = units.length.from_si(sum(work.pipe.length for work in works))
        reason = reasons.get(first.decided_as or "", "")
        return [
            self._route([work.pipe for work in works]),
            f"{actions}: {size} {units.diameter.label}",
            f"{engineering(length)} {units.length.label}",
            f"Pipe {first.decided_as}: {reason}" if reason and len(works) > 1 else reason,
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """The costliest projects, as the page shows them."""
        costliest = sorted(range(len(self.all)), key=lambda n: -self.all[n].cost)
        for project in (self.all[n] for n in sorted(costliest[:MOST_PROJECTS_LISTED])):
            words = zip(
                ("name", "work", "length", "reason"), self._description(project), strict=True
            )
            yield dict(words) | {
                "year": project.year,
                "cost": project.cost,
                "numbers": some_of(map(str, project.numbers), 6),
            }
