"""Reading and writing the files that people keep: tables and specs. No I/O of its own."""
