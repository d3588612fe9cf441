# map1 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the fewest flights to a first valid arrival.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    mission:
      dt: 12.0
      timeout: 200.0
    learner:
      kind: tabular
      gamma: 0.99
      alpha: 0.31
      epsilon: 0.053
      lambda: 20.0
      penalty: 1.3
      epsilon_decay: 0.99954
      nx: 10
      ny: 9
