# map1 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    mission:
      dt: 0.5
      timeout: 400.0
    learner:
      kind: rbf
      gamma: 0.9
      alpha: 0.24
      epsilon: 0.0089
      lambda: 20.0
      penalty: 25.0
      kernel_width: 0.85
      epsilon_decay: 0.98105
      nx: 4
      ny: 7
