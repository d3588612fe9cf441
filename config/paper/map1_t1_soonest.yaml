# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the fewest flights to a first valid arrival.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 12.0
      timeout: 1000.0
    learner:
      kind: tabular
      gamma: 1.0
      alpha: 0.26
      epsilon: 0.03
      lambda: 17.0
      penalty: 27.0
      epsilon_decay: 0.99909
      nx: 9
      ny: 7
