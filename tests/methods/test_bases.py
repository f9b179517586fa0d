import numpy as np
import pytest

from firstmover.game.errors import InputError
from firstmover.methods import bases


@pytest.mark.parametrize("n", [1, 2, 5, 200])
def test_the_simplex_is_regular(n):
    rows = bases.simplex(n)
    np.testing.assert_allclose(rows @ rows.T, np.where(np.eye(n + 1), 1, -1 / n), atol=1e-12)


def test_a_users_rows_are_scaled_to_unit_length():
    rows = [[1e300, 0], [0, 1e-300], [-3, -4]]
    bases.check("basis", rows, 2)
    np.testing.assert_allclose(bases.directions(rows, 2), [[1, 0], [0, 1], [-0.6, -0.8]])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[1, 0], [0, 1]], "has 2 rows"),
        ([[1, 0], [0, 1], [1, 1]], "positively"),
        ([[1, 0], [-1, 0], [0, 1]], "positively"),
        ([[1, 1], [-1, -1], [2, 2]], "positively"),
        ([[1, 0], [0, 1], [0, 0]], r"basis\[2\]: is not a direction"),
        ([[1, 0], [0], [-1, -1]], r"basis\[1\]: has 1 numbers"),
    ],
)
def test_rows_that_do_not_span_positively_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        bases.check("basis", rows, 2)
