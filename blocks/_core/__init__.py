"""What every block is made of: errors, the graph and its symbols, formulas and the contract."""
