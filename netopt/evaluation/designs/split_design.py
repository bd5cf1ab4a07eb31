"""`SplitDesign`: a design in which pipes may have two sizes, and its pipework and choices."""

import numpy as np
from attrs import evolve, field, frozen

from netopt.arrays import Floats
from netopt.errors import PluginError
from netopt.evaluation.designs.choices import choices_of
from netopt.evaluation.designs.space import Design, Space
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import Pipework, System
from netopt.model import Problem
from netopt.model.outcome import Choice, Segment

_FITTING_STEPS = 6


@frozen(eq=False)
class SplitDesign:
    """A design with split pipes. A constructor or an improver may return one in place of a design.

    Attributes
    ----------
    first
        Shape (P,). The option of each entry. Of a split pipe, it is the size at its start node.
    second
        Shape (P,). The size at the end node. It is `first` where the pipe is not split.
    shares
        Shape (P,). The share of each pipe's length that has the first size, from 0 to 1.
    """

    first: Design = field(converter=np.array)
    second: Design = field(converter=np.array)
    shares: Floats = field(converter=np.array)

    @property
    def longer(self) -> Design:
        """The design in which each pipe has the size of its longer segment."""
        return np.where(self.shares >= 0.5, self.first, self.second)

    def pipework(self, space: Space, system: System, flows: Floats) -> Pipework:
        """Make the pipework in which each split pipe is one pipe, for `Run.solve`.

        It has the right heads and flows. The velocity in such a pipe is that of neither segment.

        Parameters
        ----------
        space
            The run's design space.
        system
            Any of its systems.
        flows
            Shape (L,). The flows at which each pipe is to lose what its segments do. They matter
            only with Darcy-Weisbach's law or minor losses.

        Returns
        -------
        Pipework
            The arrays for a solver.
        """
        first, second = space.pipework(self.first), space.pipework(self.second)
        entries = np.flatnonzero(self.first != self.second)
        own, shares = space._links[entries], self.shares[entries]
        flows, all_open = np.maximum(np.abs(flows), 1e-6), np.full(len(flows), Status.OPEN, np.int8)
        records = system.links.copy()
        records["minor_loss"] = records["minor_resistance"] = 0
        bare = evolve(system, links=records)
        friction = [bare.losses(part, flows, all_open).loss[own] for part in (first, second)]
        wanted = system.losses(first, flows, all_open).loss[own]  # the minor loss is in the first
        wanted += (1 - shares) * (friction[1] - friction[0])
        for _ in range(_FITTING_STEPS):
            loss, _, by_diameter = (part[own] for part in system.losses(first, flows, all_open))
            first.diameters[own] *= (wanted / loss) ** (loss / (by_diameter * first.diameters[own]))
        return first


def split_choices(split: SplitDesign, space: Space, problem: Problem) -> dict[str, Choice]:
    """A split design as choices by pipe id and by device name."""
    first, second = space.checked(split.first), space.checked(split.second)
    if split.shares.shape != first.shape or not ((split.shares >= 0) & (split.shares <= 1)).all():
        raise PluginError(f"a split design must have {len(space)} shares, each from 0 to 1")
    lengths = {pipe.id: pipe.length for pipe in problem.network.pipes}
    space.lay(first), space.lay(second)  # which name an index that is out of range
    choices = choices_of(space, split.longer)
    for entry in np.flatnonzero((first != second) & (split.shares % 1 > 0)).tolist():
        pipe, share = space.pipes[entry], float(split.shares[entry])
        options = space.options[entry][first[entry]], space.options[entry][second[entry]]
        if options[0].action != options[1].action or not options[0].diameter:
            raise PluginError(f"the segments of {space.name_of(entry)} must be sizes of one action")
        segments = [
            Segment(option.diameter or 0, part * lengths[pipe], label=option.label)
            for option, part in zip(options, (share, 1 - share), strict=True)
        ]
        choices[pipe] = evolve(choices[pipe], segments=segments)
    return choices
