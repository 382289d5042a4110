"""Jobs that are not one experiment: the paper's figures, and measuring a recording."""
