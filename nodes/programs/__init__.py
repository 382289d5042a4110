"""What each node does with its slots."""
