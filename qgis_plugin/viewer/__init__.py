"""Results on the map: their layers, their time, and the panel that steers them."""
