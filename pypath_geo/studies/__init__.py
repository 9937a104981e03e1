"""Many runs of one scenario: packet convergence, fitting, ensembles and sensitivity."""
