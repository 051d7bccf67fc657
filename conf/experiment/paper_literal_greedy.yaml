# @package _global_
# Greedy as the paper costs it, scoring every candidate group afresh, at the K where that is affordable.
defaults:
  - override /grouper: greedy

experiment_name: paper_literal_greedy
grouper:
  literal: true
sweep:
  n_users: [40, 80, 120]
  drops: 60
