# @package _global_
# The power rules. Refine optimises for the rule in use.
experiment_name: paper_power
sweep:
  n_users: [320]
  drops: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      grouper: aseg,refine
      power: joint,equal,waterfilling
