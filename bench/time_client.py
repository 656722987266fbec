#!/usr/bin/python3 -B
"""Times any client program against Rigor and then PostgreSQL. In its arguments, {port} is the server's port.

    bench/time_client.py psql -h 127.0.0.1 -p {port} -U postgres -f script.sql
"""

import subprocess
import sys
import time

import servers


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    seconds = []
    for name, start_server in ("Rigor", servers.rigor), ("PostgreSQL", servers.postgres):
        with start_server() as server:
            command = [word.replace("{port}", str(server.port)) for word in sys.argv[1:]]
            start = time.monotonic()
            status = subprocess.run(command, check=False).returncode
            seconds.append(time.monotonic() - start)
        print(f"{name}: {seconds[-1]:.1f} s, exit status {status}", flush=True)
    print(f"Rigor is {seconds[1] / seconds[0]:.2f} times as fast")


if __name__ == "__main__":
    main()
