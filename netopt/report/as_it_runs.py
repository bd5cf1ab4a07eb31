"""The network before and after the works, each as a problem with nothing left to decide."""

from collections.abc import Sequence

from attrs import evolve

from netopt.engine.preparation import judge_of
from netopt.evaluation.designs.designed_network import unbuilt_pipes
from netopt.evaluation.judge import Judge
from netopt.model import Loading, Network, Objective, Problem
from netopt.model.device_network import with_options
from netopt.model.network import unchecked_copy, with_links
from netopt.report.design_data import DesignData

BEFORE, AFTER = "before", "after"


def existing_network(problem: Problem) -> Network | None:
    """The network without its new pipes and devices. None if there is nothing else."""
    network, unbuilt = problem.network, unbuilt_pipes(problem)
    has_old_devices = any(
        own.action == "keep" or own.speeds for device in problem.devices for own in device.options
    )
    if all(unbuilt.issuperset(own.pipes) for own in problem.decisions) and (
        unbuilt or not has_old_devices
    ):
        return None
    defaults = (device.options[device.default] for device in problem.devices)
    network = with_options(network, [own for own in defaults if own.action == "omit"])
    absent = {
        pipe.id: evolve(pipe, closed=True, check_valve=False)
        for pipe in network.pipes
        if pipe.id in unbuilt
    }
    return with_links(network, absent)


def judges_before_and_after(
    data: DesignData, loadings: Sequence[Loading], objective: Objective
) -> dict[str, Judge]:
    """A judge of each network in these loadings. There is none before if all of it is new."""
    problem = data.problem
    designed = unchecked_copy(data.network, junctions=problem.network.junctions)
    networks = {BEFORE: existing_network(problem), AFTER: designed}
    rest = {"decisions": (), "devices": (), "measures": (), "loadings": loadings}
    return {
        side: judge_of(unchecked_copy(problem, network=network, objective=objective, **rest))
        for side, network in networks.items()
        if network
    }
