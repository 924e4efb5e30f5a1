"""The quick reading of plain text, against the csv module's."""

import random

import pytest

from service.tables.formats.text import plain_grid, rows_of
from service.tables.table import packed

PLAIN = ["1", "P-7", "2.5", "é", "a b", "x_", "7=", "", "-3", "---"]
ODD = [*' \t\r\n",;|\xa0\ufeff\x1a\x0b\x85\u2028', '="07"', '"a\nb"', "```", "\r\n", "x" * 140_000]


def facts(rows):
    return list(rows), rows.numbers.tolist(), rows.filled.tolist(), rows.widths.tolist()


def random_text(rng, delimiter, count):
    width = rng.randint(1, 4)
    lines = [
        delimiter.join([rng.choice(PLAIN[:7]), *rng.choices(PLAIN, k=width - 1)])
        for _ in range(count)
    ]
    ending = rng.choice(["\n", "\r\n"])
    return ending.join(lines) + ending * rng.randint(0, 2)


@pytest.mark.parametrize("count", [1, 3, 1000, 2001])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_plain_text_is_read_as_a_grid(delimiter, count):
    text = random_text(random.Random(count), delimiter, count)
    expected = packed(rows_of(text, delimiter, strict=True))
    assert facts(plain_grid(text, delimiter)) == facts(expected)


def test_any_other_text_is_read_alike_or_left_to_the_csv_module():
    rng, declined = random.Random(0), 0
    for _ in range(3000):
        delimiter = rng.choice(",;\t| ")
        text = random_text(rng, delimiter, rng.randint(1, 4))
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice([*ODD, "", "-"]) + text[at + rng.randint(0, 2) :]
        if (grid := plain_grid(text, delimiter)) is None:
            declined += 1
        else:
            assert facts(grid) == facts(packed(rows_of(text, delimiter, strict=True))), repr(text)
    assert 1000 < declined < 2700
