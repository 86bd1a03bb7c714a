"""What users do with a game: compare concepts, draw figures, use the command line."""
