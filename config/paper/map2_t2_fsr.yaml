# map2 under T2 with Algorithm 1; see docs/paper.md.
# Tuned for the final gap, with gamma, lambda and dt free.
# Written by `uav-dq-nav bench tuning`, for --flights 20000.
/**:
  ros__parameters:
    scenario: map2
    mission:
      dt: 10.0
      timeout: 400.0
    learner:
      kind: fsr
      gamma: 1.0
      alpha: 0.027
      epsilon: 0.045
      lambda: 39.0
      penalty: 1.0
      epsilon_decay: 0.98058
      nx: 212
      ny: 177
