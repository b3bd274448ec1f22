"""Dual decomposition with branching."""
