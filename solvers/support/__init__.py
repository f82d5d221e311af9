"""Checks of arguments, matrix operations and tables, for every layer."""
