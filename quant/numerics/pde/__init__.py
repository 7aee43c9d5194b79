"""Grids, time steps and linear solvers for finite differences."""
