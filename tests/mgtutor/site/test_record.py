import numpy as np
import pandas as pd
import pytest

import mgtutor as mg


@pytest.mark.slow
def test_read_history_gives_the_files_values_in_local_time_and_keeps_a_gap(tmp_path):
    study = mg.simulate_history(tmp_path)
    (data,) = tmp_path.glob("*.csv")
    expected = pd.read_csv(data, sep=";", decimal=",", skiprows=1, index_col=0)
    lines = data.read_text().splitlines()
    del lines[2 + 100]
    data.write_text("\n".join(lines))
    expected.iloc[100] = np.nan

    history = mg.read_history(study)

    assert list(history.columns) == list(expected.columns)
    assert list(history.index.strftime("%d.%m.%Y %H:%M")) == list(expected.index)
    np.testing.assert_allclose(history, expected)
