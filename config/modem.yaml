# A small field for modem.launch.py. Copy it, and put in your own area, mission, link and zones.
/**:
  ros__parameters:
    area: [-60.0, -80.0, 360.0, 220.0]  # x_min, y_min, x_max, y_max in metres; x east, y north
    mission:
      start: [0.0, 0.0]
      goal: [300.0, 0.0]
      altitude: 40.0
      v_max: 5.0  # a reading's age is known to about 1 s, which at this speed is 5 m
      max_accel: 2.0
    link:
      # In the air many cells are strong at once, so a good RSRP does not mean a good link.
      # Use min_rsrp_dbm only if the modem gives neither SINR nor RSRQ.
      min_sinr_db: -3.0
      max_outage: 5.0
      max_total_outage: 15.0
      report_delay: 1.0  # a real modem's reading is about this old
    safety:
      margin: 10.0
      pose_timeout: 0.5
      signal_timeout: 3.0  # a modem reports once a second
