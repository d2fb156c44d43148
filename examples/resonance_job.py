"""A sweep run as a job, with a progress bar: python examples/resonance_job.py [URL]"""

import sys

import numpy as np

from geptrkn_client import Client

problem = {
    "equations": "x'' + 0.4 x' + x = cos(w t)",
    "initial": {"x": 0, "x'": 0},
    "t_span": (0, 100),
    "t_eval": [100],  # By then only the steady oscillation is left.
}
with Client(*sys.argv[1:]) as client:
    job = client.submit_sweep(problem, {"w": np.linspace(0.5, 1.5, 501)})
    sweep = job.result()
    job.delete()

w = sweep.values["w"]
amplitude = np.hypot(sweep["x"][:, 0], sweep["x'"][:, 0] / w)
print(f"The largest amplitude is {amplitude.max():.4f}, at w = {w[amplitude.argmax()]:.3f}.")
