"""Magnus shooting with an oscillation count: the referee of all methods."""
