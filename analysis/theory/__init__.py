"""The mathematics of Hu, Yan, Zhou, Shu and Li, arXiv:1803.07812. Equation numbers are the paper's."""
