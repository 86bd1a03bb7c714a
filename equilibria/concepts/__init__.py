"""One module for each solution concept; each has `solve(game, options, clock) -> Result`."""
