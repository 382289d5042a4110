"""Okabe and Ito's colours, which readers with any colour vision can tell apart."""

BLUE, RED, GREEN, ORANGE, PINK, SKY, BLACK = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#222222"
COLOURS = (BLUE, RED, GREEN, ORANGE, PINK, SKY, BLACK)
# For series beside a black line of theory.
SERIES = (*COLOURS[:-1], "#7f3c8d", "#808080")
