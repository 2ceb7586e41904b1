"""Numerical routines that several methods share, one module a topic."""
