"""The two methods of Grósz (1978), and their strategies. Start at `method1.py` or `method2.py`.

Each strategy is the default of its stage. The paper's loop equations are solved in
`solvers/loop_newton/`, which shares its link laws with the other solver.
"""
