"""pymodbus as two units on one line and behind one TCP port, for our client to read."""

import asyncio
import json
import struct
import tomllib
from pathlib import Path
from typing import Any

from bench import cable, column, mechrig
from pymodbus.client.mixin import ModbusClientMixin as Client
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def units() -> list[SimDevice]:
    abcd = Client.convert_to_registers(-123456, Client.DATATYPE.INT32)
    cdab = Client.convert_to_registers(-123456, Client.DATATYPE.INT32, "little")
    swapped = list(struct.unpack("<4H", struct.pack(">4H", *abcd, *cdab)))
    registers = [
        SimData(0, values=-123456, datatype=DataType.INT32),
        SimData(2, values=1.5, datatype=DataType.FLOAT32),
        SimData(4, values=cdab + swapped, datatype=DataType.REGISTERS),
    ]
    coils = [number == 3 for number in range(16)]
    tables = (
        [SimData(0, values=coils, datatype=DataType.BITS)],
        [SimData(0, values=[not bit for bit in coils], datatype=DataType.BITS)],
        [SimData(5, values=111, datatype=DataType.INT16)],
        [SimData(5, values=-300, datatype=DataType.INT16)],
    )
    return [SimDevice(1, simdata=registers), SimDevice(2, simdata=tables)]


def read(port: str, address: str) -> dict[str, Any]:
    run = f"run rig.toml --set bus.line.port={port} --headless --duration 2s"
    mechrig(f"{run} --out run")
    bus = f"bus.line={{kind='modbus-tcp',port='{address}'}}"
    mechrig(f"run rig.toml --set {bus} --headless --duration 2s --out tcp")
    names = tomllib.loads(Path("rig.toml").read_text(encoding="utf-8"))["sensor"]
    found = mechrig(f"scan --serial {port} --units 1-4 --timeout 2s")["devices"]
    return {
        "raw": {name: list(set(column("run", f"sensor.{name}.raw"))) for name in names},
        "tcp": {name: list(set(column("tcp", f"sensor.{name}.raw"))) for name in names},
        "units": [device["unit"] for device in found],
        "missing_register": mechrig(f"{run} --set sensor.i32.register=500")["reason"],
    }


async def main() -> None:
    ours, theirs = cable()
    serial = ModbusSerialServer(units(), port=theirs, baudrate=115200)
    tcp = ModbusTcpServer(units(), address=("127.0.0.1", 0))
    await serial.serve_forever(background=True)
    await tcp.serve_forever(background=True)
    listener: Any = tcp.transport
    address = f"127.0.0.1:{listener.sockets[0].getsockname()[1]}"
    print(json.dumps(await asyncio.to_thread(read, ours, address)))
    await serial.shutdown()
    await tcp.shutdown()


if __name__ == "__main__":
    asyncio.run(main())
