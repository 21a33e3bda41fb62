import numpy as np
import pytest

import fxverify


def test_coefficient_error_and_round_off_add_up_to_the_whole_error():
    # The whole error and the round-off are simulated, and the coefficient error is worked out.
    keys = {"types": "notch", "f0": 0.05, "formats": "fixed24", "scaling": "l1", "proofs": False}
    rows = fxverify.sweep(coefficient_bits=[12, 22, 40], **keys)
    parts = 10 * np.log10(10 ** (rows.coefficient_error_dbfs / 10) + 10 ** (rows.noise_dbfs / 10))
    assert list(parts) == pytest.approx(list(rows.signal_dbfs - rows.snr_db), abs=0.2)
    assert rows.coefficient_error_dbfs[0] - 40 > rows.noise_dbfs[0] > rows.coefficient_error_dbfs[2] + 40
