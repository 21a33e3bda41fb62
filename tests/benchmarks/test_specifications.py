"""The published specifications, from the command line, against SciPy's `freqz`."""

import json
import time

import pytest

from tests.mask.examples import BIQUADS, LARGER, assert_meets, stored_sections
from tests.mask.test_commands import mask_flags


@pytest.mark.speed
@pytest.mark.parametrize(("spec", "mask", "bits"), BIQUADS + LARGER)
def test_published_widths(benchmark, cli, spec, mask, bits):
    def choose():
        started = time.process_time()
        status, out, _ = cli("choose", spec, *mask_flags(mask), "--json")
        data = json.loads(out)
        assert (status, data["recommended"]["coefficient_bits"]) == (0, bits)
        assert_meets(stored_sections(data), mask, bits, data["recommended"]["fs"] or 1)
        benchmark.extra_info |= data["integer_search"] | {"CPU seconds": time.process_time() - started}

    benchmark.pedantic(choose, rounds=1)
