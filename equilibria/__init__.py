"""How a game is solved: concepts, reformulations, solver back ends and the certificate."""
