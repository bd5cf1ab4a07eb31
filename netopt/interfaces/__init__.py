"""The interfaces that plugins implement, one in each file. `netopt.plugin` exports them all.

The four of Grósz (1978), in the order in which his method 2 uses them:

    tree.py          TreeBuilder.build(graph)
    solver.py        HydraulicSolver.solve(system, pipework)
    continuous.py    ContinuousOptimizer.optimize(run)
    discretizer.py   Discretizer.discretize(run, diameters)

The other stages are in `searches.py` and `audit.py`. A limit or a cost is a `term.py`, and a number
that rates a whole design is a `measure.py`.

A strategy is a frozen attrs class with a `name` and its stage's one method. Its fields are its
options, and its docstring's first line is its summary. It keeps no state between runs. Those that
take a run may also have `rejects(run)`, to say why they cannot take its problem. One that
steers by the margins alone sets `sees_measures = False`, so that a result can warn of that.
"""
