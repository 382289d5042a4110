"""What stands behind the nodes' sockets: the simulated air, a radio, or a recording."""
