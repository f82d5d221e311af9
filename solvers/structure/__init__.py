"""Facts about a problem that no scaling changes, which the judges and the solvers share."""
