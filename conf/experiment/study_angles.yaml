# @package _global_
# ASEG on noisy angles, beside groupers that use none. The channel estimate stays exact.
experiment_name: study_angles
sweep:
  n_users: [320]
  drops: 30

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      angle_error_deg: 0,0.1,0.25,0.5,1,2,4
      grouper: aseg,random,greedy
