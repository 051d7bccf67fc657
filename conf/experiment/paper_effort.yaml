# @package _global_
# Refine's sum-rate against its time.
defaults:
  - override /grouper: refine

experiment_name: paper_effort
sweep:
  n_users: [320]
  drops: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      grouper.effort: 1,2,4,8,16,32
