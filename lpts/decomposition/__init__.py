"""Trend, level shifts, seasons, outliers and remainder, as one sparse convex program."""
