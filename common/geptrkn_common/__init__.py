"""Results and failures, the same classes for the solver and the client. Import them from those."""
