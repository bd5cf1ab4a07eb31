"""Adjoint sensitivities: what each option of many pipes does to the limits, in many cases."""
