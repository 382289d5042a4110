"""`cipc plan`: what an experiment will need and give, worked out with no radio."""
