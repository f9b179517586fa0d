"""Schema revisions. They import no application code, so they run the same in every release."""
