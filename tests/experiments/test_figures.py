"""The saved figures of a large comparison, from made-up runs."""

from itertools import combinations

import numpy as np
import pytest

import netopt
from netopt.experiments import figures
from tests.experiments.made_up import CRASH, trial

METHODS = (
    *("method1", "method2", "auto", "genetic", "differential-evolution", "multi-start penalty"),
    *("method2:discretizer=round-up", "method1:tree=minimum-spanning,improver.pipes=6"),
)
PROBLEMS = (
    *("Two-loop", "Two-reservoir", "BakRyan", "New York tunnels", "Blacksburg", "Hanoi", "GoYang"),
    *("Fossolo", "Pescara", "Modena with a fire at every hydrant", "Balerma", "Exeter"),
)


def eight_methods_on_twelve_problems():
    rng, runs = np.random.default_rng(1), []
    for number, problem in enumerate(PROBLEMS):
        for rank, method in enumerate(METHODS):
            for seed in range(5):
                gaps = 10.0 ** (number % 4 - 1) * np.sort(10 ** rng.uniform(rank / 3 - 3, 0, 6))
                solves = np.sort(10 ** rng.uniform(number % 5, 4.3, 6)).astype(int).tolist()
                costs = (1000 * (1 + gaps[::-1])).tolist()
                history = [(n / 1e3, n, c) for n, c in zip(solves, costs, strict=True)]
                cost = costs[-1]
                if (number, rank) == (11, 5) or (number, rank, seed) == (9, 3, 0):
                    history, cost = None, CRASH
                elif number > 9 and rank == 4 and seed < 2:
                    history, cost = None, None
                runs.append(trial(problem, method, seed, cost, history))
    return netopt.Comparison(tuple(runs), max_evaluations=20_000)


def labels_of(figure):
    """Every text that is drawn."""
    texts = [text for legend in figure.legends for text in legend.get_texts()]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            texts += [t.label1 for t in ticks if t.label1.get_text() and low <= t.get_loc() <= high]
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("kind", ["gap", "box"])
def test_no_label_overprints_another_or_leaves_the_figure(kind):
    problems = list(eight_methods_on_twelve_problems()._problems().values())
    with pytest.importorskip("matplotlib").rc_context(figures._STYLE):
        figure = figures._figure(problems, kind, "evaluations", 0.01)
        boxes = [(text.get_text(), text.get_window_extent()) for text in labels_of(figure)]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    assert figure.get_figheight() < 9.5, "it must fit a page"
    shown = {"".join(text.split()) for text, _ in boxes}
    assert shown >= {name.replace(" ", "") for name in (*METHODS, *PROBLEMS[:9])}
    assert "Exeter(5oftherunsfailed)" in shown
