# map2 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 200.0
    learner:
      kind: rbf
      gamma: 0.9
      alpha: 0.069
      epsilon: 0.0059
      lambda: 20.0
      penalty: 69.0
      kernel_width: 0.34
      epsilon_decay: 0.99247
      nx: 141
      ny: 80
