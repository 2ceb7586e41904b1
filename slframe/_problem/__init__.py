"""Problems: coefficients, conditions and files."""
