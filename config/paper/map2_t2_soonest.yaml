# map2 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the fewest flights to a first valid arrival.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map2
    mission:
      dt: 15.0
      timeout: 400.0
    learner:
      kind: tabular
      gamma: 0.9
      alpha: 0.039
      epsilon: 0.013
      lambda: 21.0
      penalty: 47.0
      epsilon_decay: 0.99977
      nx: 24
      ny: 31
