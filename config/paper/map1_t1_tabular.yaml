# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 20000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 10.0
      timeout: 200.0
    learner:
      kind: tabular
      gamma: 0.98
      alpha: 0.28
      epsilon: 0.012
      lambda: 5.9
      penalty: 1.6
      epsilon_decay: 0.99913
      nx: 41
      ny: 42
