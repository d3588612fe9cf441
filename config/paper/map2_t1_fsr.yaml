# map2 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 20000.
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
      alpha: 0.02
      epsilon: 0.14
      lambda: 140.0
      penalty: 29.0
      epsilon_decay: 0.99968
      nx: 19
      ny: 26
