"""ARMA algebra: polynomials, residuals and their Jacobian, simulation."""
