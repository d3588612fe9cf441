# A made-up town, heard through an ordinary LTE modem: seven rooftop sites of unequal height, three
# sectors each, that interfere with each other and are shadowed.
/**:
  ros__parameters:
    area: [0.0, 0.0, 900.0, 700.0]
    mission:
      start: [150.0, 500.0]
      goal: [720.0, 220.0]
      altitude: 100.0  # to let it choose its height, add altitude_range: [60.0, 120.0]
      timeout: 240.0  # over three times the best route
    link:
      min_sinr_db: 1.0  # a third of the area is under this
      max_outage: 8.0  # T1, seconds
      report_delay: 1.0
    no_fly:
      hospital: [400.0, 90.0, 510.0, 70.0, 530.0, 170.0, 420.0, 190.0]
    safety:
      signal_timeout: 3.0  # three of the modem's periods
    radio:  # read by the simulated radio, never by the navigator
      model: 3gpp
      modem: lte
      tx_power_w: 0.033  # one of 1,200 subcarriers of a 40 W cell
      noise_dbm: -125.0  # in that subcarrier
      load: 0.5
      shadowing_db: 4.0
      shadowing_distance: 80.0
      seed: 6
      gbs:  # x, y, antenna height
        station: [120.0, 60.0, 22.0]
        market: [330.0, 370.0, 31.0]
        tower: [640.0, 250.0, 48.0]
        school: [60.0, 590.0, 18.0]
        mill: [520.0, 690.0, 36.0]
        harbour: [880.0, 580.0, 26.0]
        depot: [860.0, -40.0, 15.0]
      antenna:  # azimuth of the first sector, downtilt
        station: [40.0, 6.0]
        market: [95.0, 9.0]
        tower: [10.0, 12.0]
        school: [70.0, 5.0]
        mill: [25.0, 10.0]
        harbour: [85.0, 8.0]
        depot: [0.0, 4.0]
