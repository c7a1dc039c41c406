"""Decodes the capture of a simulated ODrive run with cantools and the vendor's DBC."""

import json
import subprocess
import sys
from collections import defaultdict
from typing import Any

import can
import cantools
from bench import column, mechrig

LOG = "run/capture/can.log"
# Only firmware 0.6 has this request, which tells it from 0.5.
GET_VERSION = 0


def main() -> None:
    run = mechrig("run rig.toml --sim --fast --periods 2 --capture --out run")
    database: Any = cantools.database.load_file(sys.argv[2])
    signals = defaultdict(list)
    frames = list(can.CanutilsLogReader(LOG))
    for frame in frames:
        if frame.is_remote_frame and frame.arbitration_id == GET_VERSION:
            continue
        message = database.get_message_by_frame_id(frame.arbitration_id)
        if not frame.is_remote_frame:
            for name, value in message.decode(frame.data).items():
                signals[name].append(value)
    with open(LOG, "rb") as log:
        long_form = subprocess.check_output("log2long", stdin=log)
    modes = zip(signals["Control_Mode"], signals["Input_Mode"], strict=True)
    seen = {
        "run": run,
        "frames": len(frames),
        "frames_by_log2long": len(long_form.splitlines()),
        "states": sorted({str(state) for state in signals["Axis_Requested_State"]}),
        "modes": sorted({f"{control} {given}" for control, given in modes}),
        "peak_torque_ff": max(map(abs, signals["Torque_FF"])),
        "peak_vel_ff": max(signals["Vel_FF"]),
        "peak_iq": max(map(abs, signals["Iq_Measured"])),
        "last_input_pos": signals["Input_Pos"][-1],
        "last_estimate": signals["Pos_Estimate"][-1],
        "last_input_deg": column("run", "drive.main.input [deg]")[-1],
    }
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
