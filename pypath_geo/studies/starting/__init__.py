"""From a food web and an area to a study that runs."""
