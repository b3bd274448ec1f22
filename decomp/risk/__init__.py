"""Risk measures, as transforms from problem to problem."""

from decomp.risk.measures import CVaR, RiskMeasure

__all__ = ["CVaR", "RiskMeasure"]
