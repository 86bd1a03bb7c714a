"""Studies and figures of the allocation game."""
