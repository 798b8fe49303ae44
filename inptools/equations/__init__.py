"""A network as equations, in feet and cfs. Our own solver solves them, and every answer is verified against them."""
