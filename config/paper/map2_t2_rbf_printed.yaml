# map2 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    mission:
      dt: 0.5
      timeout: 400.0
    learner:
      kind: rbf
      gamma: 0.9
      alpha: 0.65
      epsilon: 0.099
      lambda: 20.0
      penalty: 35.0
      kernel_width: 0.61
      epsilon_decay: 0.99835
      nx: 8
      ny: 7
