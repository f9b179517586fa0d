"""A result explained: its charts, drawn as SVG for both the dashboard and the report."""
