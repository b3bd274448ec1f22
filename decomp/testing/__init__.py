"""Conformance checks for oracles, cut families and back ends."""
