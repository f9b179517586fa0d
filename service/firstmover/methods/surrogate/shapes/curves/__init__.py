"""The shapes of a mean that keeps within limits: a chance, a share, a count or an amount.

The mean is a `link` of an index, which is a sum of `features` of x under one of several `priors`.
Every such model is fitted by `laplace`, and `fit` averages them by their evidence.
"""
