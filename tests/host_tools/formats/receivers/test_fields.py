import re
from math import nan

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from boresight.formats.receivers.fields import MAX_NUMBER_CHARS, Fields
from boresight.formats.receivers.framing import Framer
from support.streams import sent

DECIMAL = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)"


def numbers(texts):
    batch = Framer().scan(sent(*(f"GPXXX,{text},7" for text in texts)), last=True)
    fields = Fields(batch.text, batch.starts, batch.ends, 0)
    return fields.column(np.arange(len(texts)), 1).numbers()


@given(
    st.lists(st.text("0123456789", max_size=15) | st.text("059.-+e x", max_size=15), max_size=30)
)
def test_a_field_is_exactly_what_float_makes_of_a_plain_decimal(texts):
    expected = [float(text) if re.fullmatch(DECIMAL, text) else nan for text in texts]
    np.testing.assert_array_equal(numbers(texts), expected)


def test_a_number_over_the_limit_is_none():
    longest = "1." + "0" * (MAX_NUMBER_CHARS - 2)
    np.testing.assert_allclose(numbers([longest, longest + "0"]), [1, nan])
