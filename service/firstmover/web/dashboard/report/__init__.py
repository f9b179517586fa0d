"""The report: one HTML file that needs no script, no server and no other file."""
