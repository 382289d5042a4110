"""Where measurement meets theory: the summary, its verdicts and its notes."""
