# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 20000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 4.0
      timeout: 400.0
    learner:
      kind: rbf
      gamma: 1.0
      alpha: 0.1
      epsilon: 0.0023
      lambda: 450.0
      penalty: 7.6
      kernel_width: 0.48
      epsilon_decay: 0.98705
      nx: 99
      ny: 121
