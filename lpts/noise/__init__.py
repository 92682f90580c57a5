"""Stable laws and tail indices."""
