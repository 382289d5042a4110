"""Rules that both the nodes and the analysis may use: powers, the constraint, and Willie's best test."""
