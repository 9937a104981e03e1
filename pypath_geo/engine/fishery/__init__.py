"""What fleets earn, and what changes their effort: prices, profit, closures and managers."""
