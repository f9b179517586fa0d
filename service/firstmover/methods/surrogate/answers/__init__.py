"""How an answer scatters about its mean."""
