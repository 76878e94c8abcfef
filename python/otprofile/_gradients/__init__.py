"""Differentiable losses, written once for every array library."""
