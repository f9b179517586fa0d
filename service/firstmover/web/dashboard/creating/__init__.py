"""Making a session: from a few plain questions, from a table, or in the full form."""
