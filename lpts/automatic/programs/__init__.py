"""The convex programs that the parts are fitted by: stated, solved, and opened for the user."""
