# map2 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 400.0
    learner:
      kind: rbf
      gamma: 0.9
      alpha: 0.02
      epsilon: 0.026
      lambda: 20.0
      penalty: 37.0
      kernel_width: 0.32
      epsilon_decay: 0.99294
      nx: 109
      ny: 54
