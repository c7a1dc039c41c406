"""cantools writes a DBC file of random layouts, and decodes our frames and its own."""

import json
import os
import pty
import random
import select
import threading
import time
import tty
from collections import defaultdict
from pathlib import Path
from typing import Any

import can
import cantools
from bench import column, mechrig
from cantools.database.can import Database, Message, Signal
from cantools.database.conversion import BaseConversion

MESSAGES = 6
RIG = """format = 1
[mechanism]
kind = "slider-crank"
crank = "50 mm"
coupler = "150 mm"
[control]
cycle = "10 ms"
[bus.can]
kind = "slcan"
port = "tty"
bitrate = "1 Mbit/s"
"""


def message(number: int, dice: random.Random) -> Message:
    """Two signals, one on each side of a random bit. The last message has floats."""
    is_big, is_float = number % 2 == 0, number == MESSAGES - 1
    cut = 32 if is_float else dice.randint(12, 52)
    signals = []
    for name, low, high in (("a", 0, cut), ("b", cut, 64)):
        first = low if is_float else low + dice.randint(0, 3)
        bits = 32 if is_float else high - first - dice.randint(0, 3)
        factor, offset = dice.choice([0.001, 0.25, -2.0]), dice.choice([0.0, -40.0])
        signals.append(
            Signal(
                f"{name}{number}",
                first // 8 * 8 + 7 - first % 8 if is_big else first,
                bits,
                "big_endian" if is_big else "little_endian",
                is_signed=dice.random() < 0.5,
                conversion=BaseConversion.factory(factor, offset, is_float=is_float),
            )
        )
    is_long = number % 3 == 0
    frame_id = 0x18FF0000 * is_long + 0x100 + number
    return Message(frame_id, f"m{number}", 8, signals, is_extended_frame=is_long, cycle_time=50)


def decoded(database: Any, frames: list[tuple[int, bytes]]) -> dict[str, list[float]]:
    values = defaultdict(list)
    for frame_id, data in frames:
        for name, value in database.decode_message(frame_id, data).items():
            values[name].append(float(value))
    return values


def mismatches(run: str, expected: dict[str, list[float]]) -> dict[str, Any]:
    """How many of our readings are not among the values that cantools found."""
    counts = {"signals": 0, "readings": 0, "wrong": 0}
    for name, values in expected.items():
        readings = column(run, f"sensor.{name}.raw")
        counts["signals"] += bool(readings)
        counts["readings"] += len(readings)
        counts["wrong"] += sum(
            all(abs(raw - value) > 1e-9 * max(1, abs(value)) for value in values) for raw in readings
        )
    return counts


def play(port: int, frames: list[tuple[int, bytes]]) -> None:
    """Sends the frames round and round, as an SLCAN adapter hands them on."""
    select.select([port], [], [])
    while True:
        for frame_id, data in frames:
            head = f"T{frame_id:08X}" if frame_id > 0x7FF else f"t{frame_id:03X}"
            os.write(port, f"{head}8{data.hex()}\r".encode())
            time.sleep(0.05 / MESSAGES)


def main() -> None:
    dice = random.Random(int(os.environ.get("SEED", "1")))
    messages = [message(number, dice) for number in range(MESSAGES)]
    cantools.database.dump_file(Database(messages), "random.dbc")
    database = cantools.database.load_file("random.dbc")
    tables = [
        f"[sensor.{signal.name}]\nmeasures = 'other'\nscale = '1 N'\nbus = 'can'\n"
        f"protocol = 'dbc'\ndbc = 'random.dbc'\nsignal = '{signal.name}'\n"
        f"max_age = '2 s'\n[twin.sensor.{signal.name}]\nnoise = '30 N'\n"
        for each in messages
        for signal in each.signals
    ]
    Path("rig.toml").write_text(RIG + "".join(tables), encoding="utf-8")

    mechrig("run rig.toml --sim --fast --duration 1s --capture --out twin")
    log = can.CanutilsLogReader("twin/capture/can.log")
    ours = [(frame.arbitration_id, bytes(frame.data)) for frame in log]

    theirs = [(m.frame_id, dice.randbytes(8)) for _ in range(20) for m in messages]
    far, near = pty.openpty()
    tty.setraw(near)
    threading.Thread(target=play, args=(far, theirs), daemon=True).start()
    port = f"--set bus.can.port={os.ttyname(near)}"
    mechrig(f"run rig.toml {port} --headless --duration 2s --out port")
    seen = {
        "twin": mismatches("twin", decoded(database, ours)),
        "port": mismatches("port", decoded(database, theirs)),
    }
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
