"""Formulas: parsing, evaluation, and what a formula's tree reveals."""
