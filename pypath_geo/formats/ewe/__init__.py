"""The databases of Ecopath with Ecosim 6: their food web, stored scenarios and time series."""
