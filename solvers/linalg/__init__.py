"""Factorisations, one file for each back end."""
