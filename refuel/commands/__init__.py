"""What only the commands use: running notebooks, and writing and printing results."""
