"""A regular package, or a `tests` that some library ships in site-packages would hide this one."""
