"""The running costs of head loss and pumping, and their derivatives by heads and flows."""

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run, Solution, State, Status

# For 1 m³/s lifted by 1 m, at an efficiency of 70%.
_KILOWATTS_PER_LIFTED_FLOW = 14.0


def running_weights(run: Run, loading: int) -> tuple[float, float]:
    """The prices of head loss and of pumping (k1 and k2), times the loading's weight."""
    share, objective = run.problem.loading_weights[loading], run.problem.objective
    return share * objective.head_loss, share * objective.pumping


def predicted_weights(run: Run, loading: int) -> tuple[float, float]:
    """The same for predictions, with any tariffs counted roughly: at their mean price."""
    head_loss, pumping = running_weights(run, loading)
    objective, share = run.problem.objective, run.problem.loading_weights[loading]
    if tariffs := objective.tariffs.values():
        price = float(np.mean([np.mean(tariff.prices) for tariff in tariffs]))
        pumping += share * objective.tariff_hours * price * _KILOWATTS_PER_LIFTED_FLOW
    return head_loss, pumping


def evaluation_of(run: Run, design: Design, solution: Solution) -> Evaluation:
    """The evaluation of a design that `run.solve` has solved. It has a copy of the design."""
    return Evaluation(design.copy(), run.total_cost(design, solution), solution)


def running_cost_slopes(run: Run, loading: int, state: State) -> tuple[Floats, Floats]:
    """The derivatives of one loading's running costs by each head, and by each flow."""
    system = run.systems[loading]
    graph, (k1, k2) = system.graph, running_weights(run, loading)
    is_open = state.status != Status.CLOSED
    drops = state.heads[graph.starts] - state.heads[graph.ends]
    by_power = k2 * (is_open & system.is_pump) * np.sign(state.flows * drops)
    by_drop = k1 * (is_open & system.is_pipe) * np.sign(drops) + by_power * state.flows
    at_starts, at_ends = (
        np.bincount(e, by_drop, graph.node_count) for e in (graph.starts, graph.ends)
    )
    return np.asarray(at_starts - at_ends, float), by_power * drops
