# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 30000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 1000.0
    learner:
      kind: tabular
      gamma: 0.9
      alpha: 0.043
      epsilon: 0.049
      lambda: 20.0
      penalty: 52.0
      epsilon_decay: 0.99856
      nx: 500
      ny: 313
