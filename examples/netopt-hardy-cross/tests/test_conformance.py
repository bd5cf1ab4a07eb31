from netopt_hardy_cross.improver import GreedyDescent
from netopt_hardy_cross.solver import HardyCross

import netopt.testing


def test_solver():
    netopt.testing.check_solver(HardyCross())


def test_improver():
    netopt.testing.check_improver(GreedyDescent())
