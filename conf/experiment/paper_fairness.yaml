# @package _global_
# Refine for the worst user, to stand beside the runs of paper_groupers.
defaults:
  - override /grouper: refine

experiment_name: paper_fairness
grouper:
  objective: min
sweep:
  n_users: [80, 160, 240, 320, 400]
  drops: 60
