"""Growth within cells: the rates of feeding, production and death, and the time step over them."""
