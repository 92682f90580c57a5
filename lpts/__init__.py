"""Fit, forecast and fill heavy-tailed and positive time series by convex optimization."""
