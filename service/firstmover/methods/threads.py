"""BLAS threads."""

from threadpoolctl import threadpool_limits


def use_one_thread() -> None:
    """On the methods' small matrices, more threads are slower and change the last digits."""
    threadpool_limits(1)
