"""`modem`: publishes `gbs/signal` from a cellular modem, through ModemManager."""

from __future__ import annotations

import sys

from diagnostic_msgs.msg import DiagnosticArray

from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.builders import signal_report
from uav_dq_nav.ros.launch_support.stack_options import ModemOptions
from uav_dq_nav.ros.modem.mmcli import ModemError
from uav_dq_nav.ros.modem.reader import REFRESH_PERIOD, Modem
from uav_dq_nav.ros.parameters import read_options
from uav_dq_nav.ros.runner import run_node


class ModemNode(Adapter):
    def __init__(self) -> None:
        super().__init__("modem", "reporting")
        self._modem = Modem(read_options(self, ModemOptions).modem)
        self._trouble = ""
        self._signal = self.create_publisher(DiagnosticArray, "gbs/signal", qos.OUTPUT)
        self.create_timer(REFRESH_PERIOD, self._report)
        self._report()

    def trouble(self) -> str:
        return self._trouble

    def _report(self) -> None:
        try:
            readings = self._modem.read()
        except ModemError as error:
            # Silence, for an empty report would teach the map that this place has no coverage.
            self._trouble = f"waiting for the modem: {error}"
        else:
            self._trouble = self._modem.remark if readings else ""
            self._signal.publish(signal_report(self.get_clock().now().nanoseconds, readings))


def main() -> int:
    return run_node(ModemNode)


if __name__ == "__main__":
    sys.exit(main())
