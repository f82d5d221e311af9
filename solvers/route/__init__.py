"""The default route: for each kind of problem a table of attempts, and one runner."""
