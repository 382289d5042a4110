"""Nodes on other hosts: the hub at the supervisor, and the agent that `cipc node` runs."""
