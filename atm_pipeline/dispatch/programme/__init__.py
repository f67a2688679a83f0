"""The dynamic programme that says what a visit with each load is worth."""
