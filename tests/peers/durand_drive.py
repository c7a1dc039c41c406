"""durand as a drive, for our master to jog. In the second jog it falls to pre-operational with its power on.

NMT, the heartbeat, the SDO server, SYNC and the PDOs are the library's. The states and an ideal motor are added here.
"""

import json
import threading
from typing import Any

import can
from bench import cable, mechrig
from durand import CANBusNetwork, MinimalNode, Record, Variable, set_scheduler  # type: ignore
from durand.datatypes import DatatypeEnum as Type  # type: ignore
from durand.scheduler import SyncScheduler  # type: ignore
from durand.services.nmt import StateEnum  # type: ignore

STATUS_AFTER = {0x00: 0x0240, 0x02: 0x0217, 0x06: 0x0221, 0x07: 0x0223, 0x0F: 0x0237}
OBJECTS = [
    (0x2201, Type.INTEGER16, "ro", -125),
    (0x6040, Type.UNSIGNED16, "rw", 0),
    (0x6041, Type.UNSIGNED16, "ro", 0x0240),
    (0x6060, Type.INTEGER8, "rw", 0),
    (0x6061, Type.INTEGER8, "ro", 0),
    (0x6064, Type.INTEGER32, "ro", 0),
    (0x607A, Type.INTEGER32, "rw", 4000),
    (0x6502, Type.UNSIGNED32, "ro", 0x80),
]


class Drive:
    def __init__(self, network: Any) -> None:
        self.node = MinimalNode(network, 1)
        self.objects = self.node.object_dictionary
        self.objects.write(0x1000, 0, 0x0002_0192)
        for index, kind, access, value in OBJECTS:
            self.objects[index] = Variable(kind, access, value)
        watched = Record()
        watched[1] = Variable(Type.UNSIGNED32, "rw", 0)
        self.objects[0x1016] = watched
        self.objects.update_callbacks[(0x6060, 0)].add(self.on_mode)
        self.objects.update_callbacks[(0x6040, 0)].add(self.on_control)
        self.node.sync.callbacks.add(self.on_sync)
        self.drops_out_at: int | None = None
        self.words_when_dropped: list[int] = []

    def on_mode(self, mode: int) -> None:
        self.objects.write(0x6061, 0, mode)

    def on_control(self, word: int) -> None:
        self.objects.write(0x6041, 0, STATUS_AFTER.get(word, 0x0240))
        dropped = self.drops_out_at is not None and self.position() >= self.drops_out_at
        if dropped and self.node.nmt.state != StateEnum.OPERATIONAL and word not in self.words_when_dropped:
            self.words_when_dropped.append(word)

    def position(self) -> int:
        return int(self.objects.read(0x6064, 0))

    def on_sync(self) -> None:
        if self.node.nmt.state != StateEnum.OPERATIONAL or self.objects.read(0x6040, 0) != 0x0F:
            return
        self.objects.write(0x6064, 0, self.objects.read(0x607A, 0))
        if self.drops_out_at is not None and self.position() >= self.drops_out_at:
            self.node.nmt.set_state(StateEnum.PRE_OPERATIONAL)


def main() -> None:
    ours, theirs = cable()
    bus = can.Bus(interface="slcan", channel=theirs, sleep_after_open=0)
    network = CANBusNetwork(bus)
    scheduler = SyncScheduler()
    set_scheduler(scheduler)
    drive = Drive(network)
    threading.Thread(target=scheduler.run, daemon=True).start()
    jog = f"jog rig.toml --set bus.can.port={ours} --set control.cycle=10ms --by 30deg --enable"
    seen = {"jog": mechrig(jog), "position": drive.position()}
    drive.drops_out_at = drive.position() + 300
    seen["dropped"] = mechrig(jog)
    seen["words_when_dropped"] = drive.words_when_dropped
    print(json.dumps(seen))
    network.stop()
    bus.shutdown()


if __name__ == "__main__":
    main()
