"""Results and failures as bytes, and back."""

from geptrkn_common.encoding.archive import from_npz, to_npz
from geptrkn_common.encoding.problems import from_problem, problem_json
from geptrkn_common.encoding.reply import dump_json, from_json, to_json
from geptrkn_common.encoding.table import to_csv

__all__ = [
    "dump_json",
    "from_json",
    "from_npz",
    "from_problem",
    "problem_json",
    "to_csv",
    "to_json",
    "to_npz",
]
