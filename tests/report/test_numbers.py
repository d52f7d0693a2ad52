import math
import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoexceed.report.numbers import format_bounds, format_probability

NAN = math.nan


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.1349, "13%"),
        (0.5, "50%"),
        (0.05, "5.0%"),
        (0.0999, "10%"),
        (0.000312, "0.031%"),
        (1.24e-8, "1.2 × 10⁻⁸"),
        (9.99e-8, "1.0 × 10⁻⁷"),
        (0.9971, "99.7%"),
        (0.9996, "99.96%"),
        (1.0, "over 99.99%"),
        (0.0, "practically 0"),
        (NAN, "–"),
    ],
)
def test_probability_reads_well(p, text):
    assert format_probability(p) == text


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (0.129, 0.131, "12–14%"),
        (0.07, 0.07, "7.0%"),
        (0.000319, 0.000341, "0.031–0.035%"),
        (1.29e-8, 1.31e-8, "1.2–1.4 × 10⁻⁸"),
        (9.5e-9, 1.2e-8, "0.95–1.2 × 10⁻⁸"),
        (0.985, 0.9921, "98–99.3%"),
        (0.939, 1.0, "at least 93%"),
        (0.939, NAN, "at least 93%"),
        (1.0, 1.0, "at least 99.99%"),
        (0.0, 0.00201, "at most 0.21%"),
        (1e-30, 0.002, "at most 0.20%"),
        (0.0, 1.0, "0–100%"),
        (0.0, 0.0, "practically 0"),
        (NAN, NAN, "–"),
    ],
)
def test_bounds_read_well(lower, upper, text):
    assert format_bounds(lower, upper) == text


def read_back(text):
    numbers, _, power = text.partition(" × 10")
    exponent = int(power.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")) or -2)
    ends = [Fraction(n) * Fraction(10) ** exponent for n in re.findall(r"[\d.]+", numbers)]
    return (0 if "at most" in text else ends[0], 1 if "at least" in text else ends[-1])


probabilities = st.one_of(
    st.floats(1e-9, 1),
    st.floats(-300, 0).map(lambda power: 10**power),
    st.floats(-8, -1).map(lambda power: 1 - 10**power),
)


@settings(max_examples=300)
@given(probabilities, st.floats(0.01, 1))
def test_printed_bounds_enclose_closely_and_never_claim_certainty(upper, share):
    lower = upper * share
    text = format_bounds(lower, upper)
    low, high = read_back(text)
    assert low <= Fraction(repr(lower)) and Fraction(repr(upper)) <= high <= 1.1 * upper
    assert low >= 0.9 * lower or "at most" in text
    assert "100%" not in text + format_probability(upper)


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (0.00081, 0.00086, "<0.1%"),
        (0.0, 0.0, "<0.1%"),
        (0.0009, 0.0012, "at most 0.12%"),
        (0.001, 0.0012, "0.10–0.12%"),
        (0.129, 0.131, "12–14%"),
        (0.998, 0.9995, "at least 99.8%"),
        (0.9992, 0.9995, ">99.9%"),
        (1.0, NAN, ">99.9%"),
        (1e-5, NAN, "0–100%"),
        (NAN, NAN, "–"),
    ],
)
def test_bounds_of_a_fitted_model_have_no_digits_in_the_tails(lower, upper, text):
    assert format_bounds(lower, upper, fitted=True) == text


def test_probability_of_a_fitted_model_has_no_digits_in_the_tails():
    found = [format_probability(p, fitted=True) for p in (0, 0.00099, 0.001, 0.999, 0.9991, NAN)]
    assert found == ["<0.1%", "<0.1%", "0.10%", "99.9%", ">99.9%", "–"]
