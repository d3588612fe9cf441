# map2 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 10000.
/**:
  ros__parameters:
    scenario: map2
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 1000.0
    learner:
      kind: tabular
      gamma: 0.9
      alpha: 0.067
      epsilon: 0.0089
      lambda: 20.0
      penalty: 190.0
      epsilon_decay: 0.99957
      nx: 287
      ny: 292
