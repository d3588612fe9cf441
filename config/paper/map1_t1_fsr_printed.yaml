# map1 under T1 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with the paper's own gamma, lambda and dt.
# Written by `uav-dq-nav bench tuning`, for --flights 5000.
/**:
  ros__parameters:
    scenario: map1
    link:
      max_outage: 15.0
      max_total_outage: none
    mission:
      dt: 15.0
      timeout: 400.0
    learner:
      kind: fsr
      gamma: 0.9
      alpha: 0.65
      epsilon: 0.038
      lambda: 20.0
      penalty: 8.0
      epsilon_decay: 0.99874
      nx: 19
      ny: 31
