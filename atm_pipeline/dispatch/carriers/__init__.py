"""Whoever makes the visits, and the limits of a day."""
