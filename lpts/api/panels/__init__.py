"""Many series at once: their fits, their totals, and the `Panel` that holds them."""
