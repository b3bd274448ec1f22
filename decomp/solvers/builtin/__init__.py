"""A compiled dual simplex and branch and bound, for small models that are solved very often.

A solver call costs more than such a model does. Every answer comes with its proof, and where there
is none the back end takes over.
"""
