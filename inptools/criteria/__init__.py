"""Design criteria: the rules, their limits and their checks."""
