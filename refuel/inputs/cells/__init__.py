"""Getting the cells out of a file, whatever its format."""
