"""The exact and local methods for a bilevel problem, and the reformulations they use."""
