"""Many runs of one scenario, summed up as one result with its uncertainty."""
