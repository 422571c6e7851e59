"""W′ on wide integers."""

import random

import pytest

from waring._core.wide import Integers


@pytest.mark.simd
@pytest.mark.parametrize("bits", [192, 384, 1000])
def test_the_kernel_is_exact_at_every_size(bits):
    rng = random.Random(bits)
    for count in [*range(1, 45), 113, 126, 240]:
        row = Integers(count, bits)
        modulus = 2 ** (48 * row.width)
        # Alternating digits at their extremes grow fastest between carries.
        extreme = sum((2**47 - 1) << 48 * place for place in range(row.width))
        values = [(-1) ** k * extreme if count % 2 else rng.randrange(modulus) - modulus // 2 for k in range(count)]
        for k, value in enumerate(values):
            row[k] = value
        row.wprime()
        for last in range(count - 1, 0, -1):
            for k in range(last):
                values[k] -= values[k + 1]
        assert [row[k] % modulus for k in range(count)] == [value % modulus for value in values]
