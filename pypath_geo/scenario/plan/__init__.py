"""From keys, a food web and a grid to the inputs of the engine, by table."""
