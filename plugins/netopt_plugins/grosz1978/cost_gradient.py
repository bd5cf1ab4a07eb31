"""The derivative of a design's cost by each decided pipe's diameter."""

import numpy as np

from netopt.plugin import Evaluation, Floats, Run, Sensitivities, Status
from netopt_plugins.common.fixed_flows import merged_flows
from netopt_plugins.common.running_costs import running_cost_slopes, running_weights


def cost_gradient(run: Run, now: Evaluation, *, total: bool) -> Floats:
    """The derivative of the cost by each decided pipe's diameter.

    The flows are held fixed, unless `total` is true: then they follow the change.
    """
    space = run.space
    diameters = np.maximum(space.diameters_of(now.design), space.bounds[0])
    gradient = space.continuous_costs(diameters)[1]
    pipework, twins = space.continuous_pipework(diameters), space.members.twins
    for loading, state in enumerate(now.solution.states):
        k1, k2 = running_weights(run, loading)
        if not (k1 or k2):
            continue
        run.count_passes()
        flows, status = merged_flows(space, state), state.status.copy()
        status[twins[twins >= 0]] = Status.CLOSED
        system = run.systems[loading]
        if total:
            linear = Sensitivities(system, pipework, state._replace(flows=flows, status=status))
            by_link = linear.gradient(*running_cost_slopes(run, loading, state))
        else:
            by_link = k1 * np.sign(flows) * system.losses(pipework, flows, status).by_diameter
        gradient = gradient + space.totals(by_link)
    return gradient
