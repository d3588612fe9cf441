"""A mocked ModemManager on a private D-Bus, for the real `mmcli` to talk to.

The names and types are those of ModemManager's D-Bus introspection files, and what it does in a
hole follows its mm-iface-modem-3gpp.c and mm-iface-modem-signal.c.
"""

import itertools
import shutil
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

pytest.importorskip("jeepney")

from jeepney import HeaderFields, MessageType, message_bus, new_error, new_method_return
from jeepney.io.blocking import open_dbus_connection

SERVICE = "org.freedesktop.ModemManager1"
PATH = "/org/freedesktop/ModemManager1/Modem/0"
LOCKED, DISABLED, CONNECTED = 2, 3, 11
IDLE, HOME, SEARCHING, DENIED, UNKNOWN, ROAMING, EMERGENCY_ONLY = 0, 1, 2, 3, 4, 5, 8
UMTS, LTE, NR = 1 << 5, 1 << 14, 1 << 15  # access technologies
LTE_CELL, NR_CELL = 5, 6
_TYPES = {bool: "b", int: "u", float: "d", str: "s"}
_BUS = """<busconfig>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


def _variants(values):
    return {key: (_TYPES[type(value)], value) for key, value in values.items()}


class ModemManager:
    """Tests set the attributes. `fails` has the methods that answer with an error."""

    def __init__(self):
        self.is_present, self.state, self.registration = True, CONNECTED, HOME
        self.technologies, self.rate, self.cell_id = LTE, 0, "1B3C401"
        self.lte = {"rsrp": -91.0, "rsrq": -11.0, "snr": 7.4}
        self.nr = {}
        self.cells = [
            {"cell-type": LTE_CELL, "serving": False, "physical-ci": "A0", "earfcn": 1300}
            | {"rsrp": -101.2, "rsrq": -17.0},
            {"cell-type": LTE_CELL, "serving": True, "physical-ci": "1F", "earfcn": 1300}
            | {"ci": "1B3C401", "operator-id": "26201", "rsrp": -90.5, "rsrq": -11.0},
        ]
        self.fails, self.calls = set(), []
        self._jitter = itertools.cycle((0.1, -0.1))

    def measure(self):
        """A live modem's levels never stand still."""
        step = next(self._jitter)
        for levels in (self.lte, self.nr, *self.cells):
            if "rsrp" in levels:
                levels["rsrp"] += step

    def answer(self, call):
        method = call.header.fields[HeaderFields.member]
        self.calls.append(method)
        if method in self.fails:
            return new_error(call, f"{SERVICE}.Error.Core.Unsupported", "s", ("not supported",))
        if method == "Setup":
            (self.rate,) = call.body
            return new_method_return(call)
        signature, value = {
            "GetAll": ("a{sv}", {}),
            "GetManagedObjects": (
                "a{oa{sa{sv}}}",
                {PATH: self._modem()} if self.is_present else {},
            ),
            "GetCellInfo": ("aa{sv}", [_variants(cell) for cell in self.cells]),
            "GetLocation": ("a{uv}", {1: ("s", f"262,01,0,{self.cell_id},1A2B")}),
        }[method]
        return new_method_return(call, signature, (value,))

    def _modem(self):
        signal = {"Lte": self.lte, "Nr5g": self.nr} if self.rate else {}
        return {
            f"{SERVICE}.Modem": {
                "Device": ("s", "usb-1"),
                "State": ("i", self.state),
                "AccessTechnologies": ("u", self.technologies),
                # mmcli needs these to be there.
                "Sim": ("o", "/"),
                "Bearers": ("ao", []),
                "UnlockRetries": ("a{uu}", {}),
                "SignalQuality": ("(ub)", (60, True)),
            },
            f"{SERVICE}.Modem.Modem3gpp": {
                "RegistrationState": ("u", self.registration),
                "InitialEpsBearer": ("o", "/"),
            },
            f"{SERVICE}.Modem.Signal": {"Rate": ("u", self.rate)}
            | {name: ("a{sv}", _variants(levels)) for name, levels in signal.items()},
            f"{SERVICE}.Modem.Location": {"Capabilities": ("u", 1), "Enabled": ("u", 1)},
        }


@contextmanager
def on_private_bus(folder, monkeypatch):
    """Gives the mock. Programs started meanwhile take its bus for the system's."""
    for program in ("mmcli", "dbus-daemon"):
        if not shutil.which(program):
            pytest.skip(f"needs {program}")
    (folder / "bus.conf").write_text(_BUS.format(socket=folder / "bus"))
    command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address"]
    manager, is_over = ModemManager(), threading.Event()

    def serve():
        while not is_over.is_set():
            with suppress(TimeoutError):
                message = bus.receive(timeout=0.02)
                if message.header.message_type == MessageType.method_call:
                    bus.send(manager.answer(message))

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
        server = threading.Thread(target=serve)
        try:
            address = daemon.stdout.readline().strip()
            assert address, "dbus-daemon did not start"
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
            with open_dbus_connection(address) as bus:
                bus.send_and_get_reply(message_bus.RequestName(SERVICE))
                server.start()
                try:
                    yield manager
                finally:
                    is_over.set()
                    server.join()
        finally:
            daemon.terminate()
