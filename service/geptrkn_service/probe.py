"""A container's health check: `python -m geptrkn_service.probe` exits 0 if the local server is ready."""

import http.client
import os
import sys


def main() -> None:
    port = int(os.environ.get("GEPTRKN_PORT") or 8000)
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
    try:
        connection.request("GET", "/readyz")
        reply = connection.getresponse()
        if reply.status != 200:
            sys.exit(reply.read().decode())
    except OSError as error:
        sys.exit(f"No answer on port {port}: {error}")


if __name__ == "__main__":
    main()
