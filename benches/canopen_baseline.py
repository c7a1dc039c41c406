"""How many lock-step cycles a second python-canopen makes over a pty against `mechrig twin`.

A cycle is a SYNC and an RPDO out, and the drive's TPDO back. The drive stays disabled.

    python3 benches/canopen_baseline.py target/release/mechrig
"""

import argparse
import json
import queue
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import canopen
from canopen import objectdictionary as od

RIG = Path(__file__).parent.parent / "rigs/slider-crank.toml"
COMMAND = {0x6040: od.UNSIGNED16, 0x607A: od.INTEGER32, 0x60B2: od.INTEGER16}
FEEDBACK = {0x6041: od.UNSIGNED16, 0x6064: od.INTEGER32, 0x6077: od.INTEGER16}


def variable(index: int, sub: int, data_type: int) -> od.ODVariable:
    entry = od.ODVariable(f"{index:04X}:{sub}", index, sub)
    entry.data_type = data_type
    return entry


def dictionary() -> od.ObjectDictionary:
    objects = od.ObjectDictionary()
    for index, data_type in (COMMAND | FEEDBACK).items():
        objects.add_object(variable(index, 0, data_type))
    parameters = [od.UNSIGNED8, od.UNSIGNED32, od.UNSIGNED8]
    mapping = [od.UNSIGNED8] + [od.UNSIGNED32] * 8
    for index in (0x1400, 0x1600, 0x1800, 0x1A00):
        record = od.ODRecord(f"{index:04X}", index)
        for sub, data_type in enumerate(mapping if index & 0x200 else parameters):
            record.add_member(variable(index, sub, data_type))
        objects.add_object(record)
    return objects


def configure(network: canopen.Network) -> Any:
    node: Any = network.add_node(1, dictionary())
    node.sdo.RESPONSE_TIMEOUT = 5
    pdos = ((node.rpdo[1], 0x201, COMMAND), (node.tpdo[1], 0x181, FEEDBACK))
    for pdo, cob_id, objects in pdos:
        for index in objects:
            pdo.add_variable(index)
        pdo.cob_id, pdo.trans_type, pdo.enabled = cob_id, 1, True
        pdo.save()
    node.nmt.state = "OPERATIONAL"
    return node


def measure(network: canopen.Network, cycles: int) -> dict[str, float]:
    node = configure(network)
    positions: queue.SimpleQueue[int] = queue.SimpleQueue()
    node.tpdo[1].add_callback(lambda pdo: positions.put(pdo[1].raw))
    position, times, cpu = 0, [], time.process_time()
    for _ in range(cycles):
        start = time.perf_counter()
        network.sync.transmit()
        node.rpdo[1][1].raw = position
        node.rpdo[1].transmit()
        position = positions.get(timeout=5)
        times.append(time.perf_counter() - start)
    return {
        "cycles": cycles,
        "cycles_per_s": cycles / sum(times),
        "median_us": 1e6 * statistics.median(times),
        "p99_us": 1e6 * statistics.quantiles(times, n=100)[-1],
        "cpu_per_cycle_us": 1e6 * (time.process_time() - cpu) / cycles,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mechrig", help="the binary")
    parser.add_argument("--cycles", type=int, default=5000)
    arguments = parser.parse_args()
    command = [arguments.mechrig, "twin", RIG, "--set", "bus.can.kind=slcan", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as twin:
        try:
            assert twin.stdout
            port = json.loads(twin.stdout.readline())["ports"]["can"]
            with canopen.Network() as network:
                network.connect(interface="slcan", channel=port, bitrate=10**6, sleep_after_open=0)
                result = measure(network, arguments.cycles)
                print(json.dumps({"canopen": canopen.__version__, **result}))
        finally:
            twin.terminate()


if __name__ == "__main__":
    main()
