"""Call the service with httpx alone: python examples/bare_httpx.py [URL]"""

import sys

import httpx

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
request = {
    "equations": "y'' = mu*(1 - y^2)*y' - y",
    "initial": {"y": 2, "y'": 0},
    "parameters": {"mu": 1},
    "t_span": [0, 10],
}
response = httpx.post(f"{url}/v1/solve", json=request, timeout=60)
reply = response.json()
if response.is_error:
    sys.exit(f"{reply['code']}: {reply['detail']}")
print(f"y(10) = {reply['solution']['y'][-1]:.9f} +/- {reply['error']['global']['y']:.0e}")
