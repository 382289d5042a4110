"""Everything that touches samples. Nothing here knows the theory."""
