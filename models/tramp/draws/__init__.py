"""The case study, repeated over draws of the cargoes."""
