# map2 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    mission:
      dt: 10.0
      timeout: 200.0
    learner:
      kind: rbf
      gamma: 1.0
      alpha: 0.16
      epsilon: 0.023
      lambda: 2.2
      penalty: 1.0
      kernel_width: 0.48
      epsilon_decay: 0.99975
      nx: 5
      ny: 7
