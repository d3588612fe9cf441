# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 10000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 400.0
    learner:
      kind: fsr
      gamma: 1.0
      alpha: 0.063
      epsilon: 0.022
      lambda: 64.0
      penalty: 11.0
      epsilon_decay: 0.99821
      nx: 400
      ny: 500
