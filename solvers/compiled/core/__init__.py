"""The source of the compiled core, in Cython's pure Python mode. It is built, never imported."""
