"""The estimators. Each states its objective, its convex step and its covariance."""
