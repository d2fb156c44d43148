import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from geptrkn_common.encoding import to_csv
from tests.common.results import make_result, make_sweep


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_importing_results_and_encodings_stays_light():
    heavy = "{'matplotlib', 'pandas', 'rich', 'scipy', 'numba', 'pydantic'}"
    code = f"import sys, geptrkn_common.encoding, geptrkn_common.progress; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_missing_name_lists_those_present():
    result = make_result()
    assert "y" in result
    assert "energy" not in result
    with pytest.raises(KeyError, match=r"'energy' is not in the result, which has y, u\..*outputs"):
        result["energy"]


def test_the_error_estimate_answers_to_the_reply_s_keys():
    error = make_result().error
    assert (error["local"], error["global"]) == (0.5, {"y": 1e-9, "u": 1e-9})


def test_repr_summarises():
    assert repr(make_result()).splitlines() == [
        "Result (event): 3 samples of y, u (2 components) from t = 0 to 1",
        "  geptrkn10 on native: 1,200 steps, 0 rejected, 9,600 evaluations, 0 s",
        "  estimated error: y 1.0e-09, u 1.0e-09",
        "  events: 1 ground",
        "  warning (inaccurate): From t = 0.5.",
    ]
    sweep = repr(make_sweep(5000))
    assert sweep.startswith("SweepResult over k, y: 4999 completed, 1 failed")
    assert "failures: 1 blow_up" in sweep


def test_frames_match_the_csv_reply():
    result, sweep = make_result(), make_sweep()
    pd.testing.assert_frame_equal(result.to_pandas(), pd.read_csv(io.BytesIO(to_csv(result)), index_col="t"))
    from_csv = pd.read_csv(io.BytesIO(to_csv(sweep)), dtype={"status": "category"})
    pd.testing.assert_frame_equal(sweep.to_pandas(), from_csv)


def test_plot_draws_every_name_and_marks_events(ax):
    make_result().plot(ax=ax)
    *curves, event = ax.lines
    assert [line.get_ydata().tolist() for line in curves] == [[1, 2, 3], [4, 6, 8], [5, 7, 9]]
    assert list(event.get_xdata()) == [1, 1]
    assert [text.get_text() for text in ax.get_legend().texts] == ["y", "u"]


def test_phase_plot_takes_components(ax):
    (line,) = make_result().plot("u[1]", against="y", ax=ax).lines
    assert line.get_xydata().tolist() == [[1, 5], [2, 7], [3, 9]]
    with pytest.raises(ValueError, match=r"u is a vector.*u\[0\]"):
        make_result().plot("y", against="u", ax=ax)
    with pytest.raises(ValueError, match="y is not a vector"):
        make_result().plot("y[0]", ax=ax)


def test_plot_says_when_it_thins_a_long_vector(ax):
    make_result({"u": np.zeros((3, 5000))}).plot(ax=ax)
    assert ax.get_legend().texts[0].get_text() == "u (100 of 5,000 components)"


def test_sweep_plot_colours_members_by_value(ax):
    (lines,) = make_sweep(3).plot(ax=ax).collections
    assert lines.get_array().tolist() == [0.5, 1.5, 2.5]
    assert lines.get_segments()[1].tolist() == [[0, 3], [0.5, 4], [1, 5]]


def test_sweep_plot_of_one_sample_is_against_the_varied_value(ax):
    sweep = make_sweep()
    sweep.t, sweep.solution = sweep.t[1:2], {"y": sweep["y"][:, 1:2]}
    assert sweep.plot(ax=ax).lines[0].get_xydata().tolist() == [[0.5, 1], [1.5, 4]]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="`plot` extra"):
        make_result().to_pandas()
