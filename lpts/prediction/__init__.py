"""Predictors, interpolation and intervals for a model with known coefficients."""
