"""Solving: convex steps, their two routes, the vertex search and the outer loop."""
