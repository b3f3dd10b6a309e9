"""Decide whether a pure equilibrium exists: in one game, part by part, or in random markets."""
