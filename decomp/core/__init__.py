"""The problem protocol, results and tolerances, on which everything else builds."""
