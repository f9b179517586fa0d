"""A round's course: deal slots, lease them, take answers, run the method, and wait for it."""
