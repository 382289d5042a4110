"""What stands behind the nodes' sockets: whole slots, a stream between radios, or a playback."""
