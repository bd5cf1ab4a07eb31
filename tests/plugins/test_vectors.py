"""The vector type of kernels is accurate, and is compiled to vector instructions."""

import numba
import numpy as np
import pytest

import netopt
from netopt.testing import system_of
from netopt_plugins.numerics.simd.lane_array import LaneArray, vectors
from netopt_plugins.numerics.simd.powers import exp2, log2
from netopt_plugins.numerics.simd.vector import WIDTH
from netopt_plugins.solvers.global_gradient.pipe_laws import evaluate_pipes
from netopt_plugins.solvers.global_gradient.records import nodal_arrays
from tests.samples import TWO_LOOP


def test_vector_powers_are_good_to_13_digits():
    @numba.njit
    def powers(array):
        for number in range(len(vectors(array))):
            vectors(array)[number] = exp2(0.852 * log2(vectors(array)[number]))

    bases, array = np.geomspace(1e-30, 1e3, 50 * WIDTH), LaneArray(50 * WIDTH, 1)
    array.values[:, 0] = bases
    powers(array)
    assert array.values[:, 0] == pytest.approx(bases**0.852, rel=1e-13, abs=0)


def test_the_compiled_loss_law_has_vector_instructions():
    kernel = numba.njit(error_model="numpy")(evaluate_pipes.py_func)
    system = system_of(netopt.read_problem(TWO_LOOP).network)
    kernel(nodal_arrays(system, 1e-4, WIDTH), 0)
    (code,) = kernel.inspect_llvm().values()
    assert f"fdiv contract <{WIDTH} x double>" in code or f"fdiv <{WIDTH} x double>" in code
