"""Extends decomp through its public names alone."""
