"""Designs: each decided pipe's options, the design space, and the network that a design gives."""
