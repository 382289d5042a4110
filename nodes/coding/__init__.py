"""What Alice sends: keyed traffic, or a file under a fountain code and a CRC-aided polar code."""
