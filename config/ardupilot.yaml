# A small field for ardupilot.launch.py. Copy it, and put in your own area, mission, link and zones.
# Without `origin: [latitude, longitude]`, x = y = 0 is home, which is set again at each arming.
/**:
  ros__parameters:
    area: [-60.0, -80.0, 360.0, 220.0]  # x_min, y_min, x_max, y_max in metres; x east, y north
    mission:
      start: [0.0, 0.0]
      goal: [300.0, 0.0]
      goal_radius: 5.0
      altitude: 40.0
      v_max: 8.0
      dt: 0.5
      max_accel: 2.0  # keep it under ArduCopter's own limit, or it brakes later than planned
    link:
      min_rsrp_dbm: -100.0
      max_total_outage: 10.0
      report_delay: 1.0  # a real modem's reading is about this old
    no_fly:
      barn: [130.0, -20.0, 170.0, -20.0, 170.0, 20.0, 130.0, 20.0]
    safety:
      margin: 12.0  # GNSS error, gusts, and the smoothing that GUIDED mode adds
      pose_timeout: 0.5
      signal_timeout: 3.0  # a modem reports once a second
    radio:  # only for signal:=simulated: stations so weak that a small field has a gap
      modem: lte
      lte: {delay: 1.0, period: 0.1, noise_db: 0.0, step_db: 0.0}  # exact, but as late as a real one
      tx_power_w: 1.0e-5
      gbs:
        west: [0.0, 30.0, 15.0]
        north: [150.0, 115.0, 15.0]
        east: [300.0, 30.0, 15.0]
