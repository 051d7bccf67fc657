# @package _global_
# Grouping and precoding from a noisy channel estimate. The angles stay exact.
experiment_name: study_estimates
sweep:
  n_users: [320]
  drops: 30

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      nmse_db: -60,-40,-30,-20,-10,0
      grouper: aseg,random,sus,greedy,sega,refine
