# map1 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    mission:
      dt: 15.0
      timeout: 1000.0
    learner:
      kind: rbf
      gamma: 1.0
      alpha: 0.12
      epsilon: 0.016
      lambda: 500.0
      penalty: 1.8
      kernel_width: 0.38
      epsilon_decay: 0.99977
      nx: 289
      ny: 373
