"""Studies and figures of the components game."""
