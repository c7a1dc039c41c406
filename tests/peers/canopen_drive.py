"""python-canopen as a drive with a vendor's DCF, for our master to run.

SLCAN, SDO, NMT, the heartbeat and the packing of PDOs are the library's. It has no drive
behaviour, so the states and an ideal motor are added here.
"""

import json
import sys
from typing import Any

import canopen
from bench import cable, mechrig

START = 50_000
STATUS_AFTER = {0x00: 0x0740, 0x06: 0x0721, 0x07: 0x0723, 0x0F: 0x0737}


class Drive:
    def __init__(self, network: canopen.Network, dcf: str) -> None:
        self.node = canopen.LocalNode(1, dcf)
        network.add_node(self.node)
        self.node.add_write_callback(self.on_write)
        network.subscribe(0x000, self.on_nmt)
        network.subscribe(0x080, self.on_sync)
        self.writes = 0
        self.running = False
        self.control_words = [0]
        self.position = self.target = START
        self.when_enabled: dict[str, Any] = {}

    def on_write(self, index: int, data: bytes, **_: object) -> None:
        self.writes += 1
        if index == 0x6060:
            self.node.set_data(0x6061, 0, data)

    def on_nmt(self, _id: int, data: bytearray, _time: float) -> None:
        self.running = data[0] == 0x01
        if self.running:
            self.node.rpdo[1].read()
            self.node.tpdo[1].read()

    def setting(self, index: int, sub: int | None = None) -> Any:
        entry: Any = self.node.sdo[index]
        return (entry if sub is None else entry[sub]).raw

    def on_sync(self, _id: int, _data: bytearray, _time: float) -> None:
        if not self.running:
            return
        command: Any = self.node.rpdo[1]
        reply: Any = self.node.tpdo[1]
        control = command["Controlword"].raw
        self.position = self.target
        if control == 0x0F:
            self.target = command["Target position"].raw
            self.when_enabled = self.when_enabled or {
                "step": self.target - self.position,
                "mode": self.setting(0x6060),
                "period": [self.setting(0x60C2, 1), self.setting(0x60C2, 2)],
                "watchdog": self.setting(0x1016, 1),
            }
        if control != self.control_words[-1]:
            self.control_words.append(control)
        reply["Statusword"].raw = STATUS_AFTER.get(control, 0x0740)
        reply["Position actual value"].raw = self.position
        reply["Torque actual value"].raw = command["Torque offset"].raw
        reply.transmit()


def main() -> None:
    ours, theirs = cable()
    network = canopen.Network()
    network.connect(interface="slcan", channel=theirs, sleep_after_open=0)
    drive = Drive(network, sys.argv[2])
    seen = {
        "scan": mechrig(f"scan --slcan {ours} --timeout 2s")["devices"],
        "writes_during_scan": drive.writes,
    }
    run = f"run rig.toml --set bus.can.port={ours} --set control.cycle=10ms --headless --enable --speed 10% --periods 1"
    misread = "--set drive.main.rated_torque=512.871Nm"
    seen["wrong_rating"] = mechrig(f"{run} {misread}")["reason"]
    seen["run"] = mechrig(run)
    pdos = (drive.node.rpdo[1], drive.node.tpdo[1])
    seen["mapped"] = [[f"{entry.index:04X}" for entry in pdo] for pdo in pdos]
    seen["control_words"] = drive.control_words
    seen["when_enabled"] = drive.when_enabled
    seen["travel"] = drive.position - START
    print(json.dumps(seen))
    network.disconnect()


if __name__ == "__main__":
    main()
