# map2 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the fewest flights to a first valid arrival.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 1000.0
    learner:
      kind: fsr
      gamma: 1.0
      alpha: 0.029
      epsilon: 0.0077
      lambda: 84.0
      penalty: 200.0
      epsilon_decay: 0.99685
      nx: 11
      ny: 14
