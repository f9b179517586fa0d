"""The HTTP API: routes, auth and errors."""
