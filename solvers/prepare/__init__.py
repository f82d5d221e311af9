"""Scaling, duality and loose rows: each a map of a problem, with its inverse."""
