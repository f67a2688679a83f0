"""Finding the days on which a machine was empty, and the demand that it turned away."""
