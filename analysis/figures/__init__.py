"""The paper's Figs. 2 to 6, and its claims about them."""
