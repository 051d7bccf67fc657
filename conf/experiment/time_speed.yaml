# @package _global_
# How each method falls with speed in the paper's cell, when its knowledge is 1 ms old.
defaults:
  - override /time: moving

experiment_name: time_speed
power: equal
time:
  n_slots: 80
sweep:
  n_users: [320]
  drops: 4

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      time.speed_kmh: 0,1,3,10,30
      grouper: aseg,refine,pf,fair
