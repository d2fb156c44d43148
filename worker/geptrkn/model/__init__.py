"""A system of equations rewritten as the programs that a stepper runs."""
