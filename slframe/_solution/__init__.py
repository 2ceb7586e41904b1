"""Solutions and their eigenfunctions."""
