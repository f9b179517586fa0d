"""A session's records as a whole: fold, check, verify, fork, restore, import and export."""
