"""The check of a MAT-file's outline, which keeps damage away from scipy."""

import io

import numpy as np
import pytest
from scipy.io import savemat

from mgreaders.errors import InputError
from mgreaders.matpower.mat_file import read_variables


@pytest.mark.filterwarnings("error")
def test_no_wrong_byte_crashes_the_interpreter():
    case = {"bus": np.array([10.0, 3, 0, 0, 0]), "version": "2", "names": np.array([1, "a"], "O")}
    file = io.BytesIO()
    savemat(file, {"mpc": case})
    data = file.getvalue()
    refused = 0
    for at in range(124, len(data)):
        for byte in (0, 8, 14, 127):
            try:
                read_variables(data[:at] + bytes([byte]) + data[at + 1 :], "case.mat")
            except InputError:
                refused += 1
    assert refused > 500
