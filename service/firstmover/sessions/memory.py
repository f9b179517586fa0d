"""Giving freed memory back to the system."""

import ctypes
import gc
import platform


def give_back() -> None:
    """glibc keeps freed memory for the thread that took it, unless it is asked to trim."""
    gc.collect()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
