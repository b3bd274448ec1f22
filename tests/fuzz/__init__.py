"""A differential tester: decomp against truths that share no code with it."""
