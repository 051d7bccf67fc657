# @package _global_
# Figure 6. For every G the sweep has groups of 64, 80, 96, 112 and 128 users: ZF's peak and its fall.
defaults:
  - override /grouper: aseg

experiment_name: paper_group_counts
sweep:
  n_users: [16, 32, 48, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 640, 768, 896, 1024]
  drops: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      precoder: mrt,zf,mmse
      n_groups: 1,2,4,8
