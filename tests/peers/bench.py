"""What the device peers share: a cable between two ptys, and the binary under test."""

import csv
import json
import os
import pty
import select
import subprocess
import sys
import threading
import tty
from typing import Any


def cable() -> tuple[str, str]:
    """The paths of two ptys that are joined to each other."""
    (near, near_end), (far, far_end) = pty.openpty(), pty.openpty()
    tty.setraw(near_end)
    tty.setraw(far_end)

    def relay() -> None:
        while True:
            for source in select.select([near, far], [], [])[0]:
                os.write(far if source == near else near, os.read(source, 4096))

    threading.Thread(target=relay, daemon=True).start()
    return os.ttyname(near_end), os.ttyname(far_end)


def mechrig(line: str) -> Any:
    """The JSON answer of the binary, which is the script's first argument."""
    command = [sys.argv[1], *line.split(), "--json"]
    ran = subprocess.run(command, stdout=subprocess.PIPE, timeout=120, check=False)
    return json.loads(ran.stdout)


def column(run: str, name: str) -> list[float]:
    """The values in one column of a run's samples."""
    with open(f"{run}/samples.csv", encoding="utf-8") as file:
        return [float(row[name]) for row in csv.DictReader(file) if row[name]]
