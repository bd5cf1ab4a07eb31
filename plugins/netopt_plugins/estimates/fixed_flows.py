"""What a change of size would do if no flow changed, which takes no solve."""

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run


def losses_at_fixed_flows(run: Run, now: Evaluation, loading: int, design: Design) -> Floats:
    """Each open pipe's loss if it took its option in `design` and carried what it does now."""
    space, system = run.space, run.systems[loading]
    flows = now.solution.states[loading].flows.copy()
    paired = space.twins >= 0
    flows[space.links[paired]] += flows[space.twins[paired]]
    pipework = space.continuous_pipework(space.diameters_of(design))
    return system.losses(pipework, flows).loss[space.links]


def open_pipe_of_link(run: Run) -> dict[int, int]:
    """Which open pipe decides each link that one does."""
    space = run.space
    pairs = [*enumerate(space.links.tolist()), *enumerate(space.twins.tolist())]
    return {link: pipe for pipe, link in pairs if link >= 0}


def cost_steps(run: Run, design: Design, other: Design) -> Floats:
    pipes = np.arange(len(design))
    return run.space.costs[pipes, other] - run.space.costs[pipes, design]
