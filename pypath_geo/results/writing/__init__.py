"""The parts of `ResultWriter`: a result's header, its draft file, and the thread that fills it."""
