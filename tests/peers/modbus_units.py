"""pymodbus as two units on one line, for our client to read."""

import asyncio
import json
import struct
import tomllib
from typing import Any

from bench import cable, column, mechrig
from pymodbus.client.mixin import ModbusClientMixin as Client
from pymodbus.server import ModbusSerialServer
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


def read(port: str) -> dict[str, Any]:
    run = f"run rig.toml --set bus.line.port={port} --headless --duration 2s"
    mechrig(f"{run} --out run")
    with open("rig.toml", "rb") as rig:
        names = tomllib.load(rig)["sensor"]
    found = mechrig(f"scan --serial {port} --units 1-4 --timeout 2s")["devices"]
    return {
        "raw": {name: list(set(column("run", f"sensor.{name}.raw"))) for name in names},
        "units": [device["unit"] for device in found],
        "missing_register": mechrig(f"{run} --set sensor.i32.register=500")["reason"],
    }


async def main() -> None:
    ours, theirs = cable()
    server = ModbusSerialServer(units(), port=theirs, baudrate=115200)
    await server.serve_forever(background=True)
    print(json.dumps(await asyncio.to_thread(read, ours)))
    await server.shutdown()


if __name__ == "__main__":
    asyncio.run(main())
