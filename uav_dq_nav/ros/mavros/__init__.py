"""The parts for MAVROS and for ArduPilot over DDS."""
