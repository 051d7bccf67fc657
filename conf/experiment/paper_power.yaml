# @package _global_
# The power rules. Greedy and refine optimise for the rule in use.
experiment_name: paper_power
sweep:
  n_users: [320]
  drops: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      grouper: aseg,greedy,refine
      power: joint,equal,waterfilling
