"""What lies between the antennas: gains, fading, noise and interference."""
