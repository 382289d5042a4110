"""The coded waveform: a CRC-aided polar code, spread under the link key."""
