"""python-canopen's CiA 402 master against `mechrig twin`. A vendor's DCF names the objects."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import canopen
from canopen.profiles.p402 import BaseNode402

PATIENCE = 10


def abort_code(node: Any, index: int, sub: int, data: bytes) -> str:
    try:
        node.sdo.download(index, sub, data)
    except canopen.SdoAbortedError as error:
        return f"{error.code:08X}"
    return "accepted"


def remap(pdo: Any, objects: list[int], transmission: int) -> None:
    pdo.clear()
    for index in objects:
        pdo.add_variable(index)
    pdo.trans_type = transmission
    pdo.enabled = True
    pdo.save()


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)


def configure(node: Any) -> None:
    node.pdo.read()
    remap(node.rpdo[1], [0x6040, 0x6060], 255)
    remap(node.tpdo[1], [0x6041, 0x6061], 255)
    for unused in (node.rpdo[2], node.rpdo[3], node.rpdo[4]):
        unused.enabled = False
        unused.save()
    node.sdo[0x60C2][1].raw = 10
    node.setup_402_state_machine(read_pdos=False)
    node.nmt.state = "OPERATIONAL"
    wait_until(lambda: node.statusword != 0)


def move(node: Any, counts: int) -> int:
    start = node.sdo[0x6064].raw
    for step in range(0, counts + 1, 250):
        node.sdo[0x607A].raw = start + step
        time.sleep(0.01)

    def near_after_a_pause() -> bool:
        time.sleep(0.02)
        return bool(abs(node.sdo[0x6064].raw - start - counts) < 5)

    # The axis overshoots, so one reading at the target may only be its passing through.
    wait_until(lambda: all(near_after_a_pause() for _ in range(10)))
    return int(node.sdo[0x6064].raw - start)


def exercise(node: Any) -> dict[str, Any]:
    seen = {"name": node.sdo[0x1008].raw}
    seen["aborts"] = [
        abort_code(node, 0x1600, 1, bytes.fromhex("20007A60")),
        abort_code(node, 0x6060, 0, b"\x63"),
        abort_code(node, 0x6041, 0, b"\0\0"),
    ]
    configure(node)
    states = [node.state]
    node.network.sync.start(0.01)
    node.op_mode = "CYCLIC SYNCHRONOUS POSITION"
    node.sdo[0x607A].raw = node.sdo[0x6064].raw
    node.state = "OPERATION ENABLED"
    states.append(node.state)
    seen["moved"] = move(node, 5000)
    seen["homed"] = node.homing(timeout=PATIENCE)
    node.state = "QUICK STOP ACTIVE"
    states.append(node.state)

    # Homing has moved the origin, so the old target would now be a jump.
    node.state = "SWITCH ON DISABLED"
    node.op_mode = "CYCLIC SYNCHRONOUS POSITION"
    node.state = "SWITCHED ON"
    node.controlword = 0x0F
    wait_until(node.is_faulted)
    seen["states"] = [*states, node.state]
    with suppress(IndexError):
        seen["emergency"] = node.emcy.active[-1].code
    return seen


def main() -> None:
    port, dcf = sys.argv[1:]
    with canopen.Network() as network:
        network.connect(interface="slcan", channel=port, bitrate=10**6, sleep_after_open=0)
        node = BaseNode402(1, dcf)
        network.add_node(node)
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        for name in ("OP_MODE", "STATE_FINAL", "STATE_SINGLE"):
            setattr(node, f"TIMEOUT_SWITCH_{name}", PATIENCE)
        print(json.dumps(exercise(node)))
        network.sync.stop()


if __name__ == "__main__":
    main()
