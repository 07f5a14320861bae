import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from segtool.errors import UsageError
from segtool.jobs.counting.conditions import Condition

TABLE = {"object": np.arange(1, 7), "area": np.array([5.0, 60, 8, 70, 2, 0.5])}
NUMBERS = st.recursive(
    st.sampled_from(["area", "object", "3", "2.5", "-4"]),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
    max_leaves=4,
)
SIGNS = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])
CONDITIONS = st.recursive(
    st.builds("{} {} {}".format, NUMBERS, SIGNS, NUMBERS)
    | st.builds("{} < {} <= {}".format, NUMBERS, NUMBERS, NUMBERS),
    lambda inner: st.builds("{} {} ({})".format, inner, st.sampled_from(["and", "or not"]), inner),
    max_leaves=4,
)


@given(CONDITIONS)
def test_a_condition_means_what_it_means_in_python(text):
    rows = [{name: column[row] for name, column in TABLE.items()} for row in range(6)]
    assert Condition("--keep", text).holds(TABLE).tolist() == [eval(text, row) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "", "area", "area >", "area = 5", "area > 5 & area < 9", "area > 5 and 7", "area.real > 1",
        "__import__('os').getcwd() > 1", "area > '5'", "[area][0] > 1", "(lambda: 1)() > 0",
        "area > 5 # or not", "-" * 900 + "1 > area", "(" * 500, "area > 1" + "0" * 400, "area\0> 1",
    ],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(UsageError, match="write a condition such as"):
        Condition("--keep", text)


def test_huge_powers_and_division_by_zero_end_at_once():
    assert Condition("--keep", "area < 9**9**9**9 and area / 0 > 1").holds(TABLE).all()


def test_an_unknown_column_is_an_error_that_lists_the_known_ones():
    with pytest.raises(UsageError, match=r"no column 'aera'.*The columns are: object, area"):
        Condition("--keep", "aera > 1").holds(TABLE)
