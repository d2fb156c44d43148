"""Results as pandas data frames."""

from typing import TYPE_CHECKING

import numpy as np

from geptrkn_common.columns import flat_names, flat_table, sweep_names
from geptrkn_common.extras import require_plot_extra
from geptrkn_common.result import Result, SweepResult

if TYPE_CHECKING:
    from pandas import DataFrame


def solve_frame(result: Result) -> "DataFrame":
    require_plot_extra("pandas")
    import pandas as pd

    names = ["t", *flat_names(result.solution, 1, ("t",))]
    return pd.DataFrame(flat_table(result.t, result.solution, 1), columns=names).set_index("t")


def sweep_frame(result: SweepResult) -> "DataFrame":
    require_plot_extra("pandas")
    import pandas as pd

    members = np.arange(len(result.status))
    names = sweep_names(result.solution, result.values)
    table = flat_table(np.tile(result.t, len(members)), result.solution, 2)
    frame = pd.DataFrame(table, columns=names[: table.shape[1]])
    by_member = [members, pd.Categorical(result.status), *result.values.values()]
    for name, values in zip(names[table.shape[1] :], by_member, strict=True):
        frame[name] = values.repeat(len(result.t))
    return frame
