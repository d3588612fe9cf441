# map2 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 20000.
/**:
  ros__parameters:
    scenario: map2
    mission:
      dt: 10.0
      timeout: 200.0
    learner:
      kind: tabular
      gamma: 0.98
      alpha: 0.28
      epsilon: 0.012
      lambda: 5.9
      penalty: 2.9
      epsilon_decay: 0.99913
      nx: 41
      ny: 42
