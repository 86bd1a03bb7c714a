"""An agent-based game-theory sandbox for infrastructure resilience."""
