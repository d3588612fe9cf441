# map1 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    mission:
      dt: 7.5
      timeout: 400.0
    learner:
      kind: fsr
      gamma: 1.0
      alpha: 0.03
      epsilon: 0.0076
      lambda: 34.0
      penalty: 48.0
      epsilon_decay: 0.99944
      nx: 18
      ny: 11
