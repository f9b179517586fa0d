"""From a file's bytes to a grid of cells: encodings, separators and workbooks."""
