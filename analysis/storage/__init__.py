"""Run folders, sweep folders and exports: reading them and writing them."""
