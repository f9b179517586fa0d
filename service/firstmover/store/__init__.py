"""Tables, engines and queries: the only place with SQL."""
