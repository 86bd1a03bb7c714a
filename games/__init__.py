"""Who plays whom: Game, and one package for each built-in game."""
