"""The statements that sessions run, by what they are about."""
